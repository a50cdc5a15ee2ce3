"""The BIDS App as a cluster's job array calls it."""

import time

import pytest

from benchmarks.table_cohort import write_table_cohort
from single.errors import InputError
from single_fmri.files import read_json, write_json
from single_fmri.run import locks
from tests.workflow.studies import APP, command, job_counts, kill, single, start, tables


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["batch", "cell"])
def test_participant_calls_at_once_give_the_tables_of_one_run(tmp_path, jobs):
    write_table_cohort(tmp_path / "cohort", 4, regions=5)
    settings = {"cohort": "cohort", "output": "plain", "preset": "auto", "grid": {"jobs": jobs}}
    write_json(tmp_path / "study.yaml", settings)
    labels = sorted(path.name for path in (tmp_path / "cohort").glob("sub-*"))
    call, output = [*APP, "cohort", "out", "--config-file", "study.yaml"], tmp_path / "out"
    usual = ["-v", "--skip_bids_validator", "--n_cpus", "1", "--mem", "4G"]

    def start_for(label):
        return start([*call, "participant", "--participant_label", label, *usual], tmp_path)

    doomed, *others = map(start_for, labels)
    while doomed.poll() is None and not list(output.glob(f"work/failures/{labels[0]}_*")):
        time.sleep(0.01)
    assert doomed.poll() is None, doomed.communicate()[0]
    kill(doomed)
    for process in (*others, start_for(labels[0])):
        printed = process.communicate()[0]
        assert process.returncode == 0, printed
    assert read_json(output / "dataset_description.json")["DatasetType"] == "derivative"

    fitted = {file: file.stat().st_mtime_ns for file in output.glob("sub-*/*networks.npz")}
    counts = job_counts(command([*call, "group", "-v", "--until", "describe"], tmp_path))
    assert counts.keys() <= {"settle", "group_test", "describe"}
    assert [file.stat().st_mtime_ns for file in fitted] == list(fitted.values())
    assert len(fitted) == 4
    assert read_json(output / "dataset_description.json")["Checksums"]
    single(tmp_path, "run", "study.yaml", "--until", "group_test")
    assert tables(output) == tables(tmp_path / "plain")


def test_calls_share_a_folder_only_with_other_subjects_and_the_same_settings(tmp_path, monkeypatch):
    def as_another_process(claim, *arguments):
        monkeypatch.setattr(locks, "_claimed", set())
        claim(tmp_path, *arguments)

    as_another_process(locks.claim_subjects, ["01"], {"tr": 2})
    as_another_process(locks.claim_subjects, ["02"], {"tr": 2})
    with pytest.raises(InputError, match="sub-02 is being fitted"):
        as_another_process(locks.claim_subjects, ["02"], {"tr": 2})
    with pytest.raises(InputError, match="other settings"):
        as_another_process(locks.claim_subjects, ["03"], {"tr": 3})
    with pytest.raises(InputError, match="in use by another run"):
        as_another_process(locks.claim)


@pytest.mark.parametrize(
    "flags", [["-w", "scratch"], ["--mem", "lots"], ["--mem_gb", "0.1"], ["--omp-nthreads", "2"]]
)
def test_a_flag_that_cannot_work_is_refused_in_one_line(tmp_path, flags):
    write_table_cohort(tmp_path / "cohort", 1, regions=5)
    write_json(tmp_path / "study.yaml", {"preset": "auto"})
    words = [*APP, "cohort", "out", "participant", "--config-file", "study.yaml", *flags]
    (line,) = command(words, tmp_path, status=1).splitlines()
    assert line.startswith(flags[0][:5])
