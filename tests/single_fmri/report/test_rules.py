import os
import subprocess
import sys


def planned_files(folder, cohort, movies):
    (folder / "data").mkdir(exist_ok=True)
    for number, series in enumerate(cohort.series[:2], 1):
        file = folder / "data" / f"sub-0{number}_task-x_timeseries.tsv"
        series.to_csv(file, sep="\t", index=False)
    (folder / "study.yaml").write_text(f"cohort: data\noutput: out\ntr: 2\nreport: {movies}\n")
    command = [sys.executable, "-m", "single", "run", "study.yaml", "--cores", "1", "--summary"]
    environment = os.environ | {"SLURM_CONF": os.devnull}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_default_target_has_the_report_and_the_movies_asked_for(tmp_path, cohort):
    status, printed = planned_files(tmp_path, cohort, "{movies: [sub-02], movie_format: mp4}")
    assert status == 0, printed
    assert "\nreport.html\t" in printed
    assert "movies/sub-02_task-x_networks.mp4" in printed
    assert "movies/sub-01" not in printed


def test_a_movie_of_nobody_is_refused_by_name(tmp_path, cohort):
    status, printed = planned_files(tmp_path, cohort, "{movies: [sub-77]}")
    assert status != 0
    assert "`report.movies` lists sub-77" in printed
    assert "Traceback" not in printed
