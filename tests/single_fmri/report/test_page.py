import base64
import html
import json
import re
import shutil
import zlib
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

from single.errors import InputError
from single.measures import MEASURES
from single.timeline import Timeline
from single_fmri.answers import wording
from single_fmri.report import explorer, figures, graphs, page, write_report
from single_fmri.report import page_tables as tables
from single_fmri.report.finding_figures import finding_makers
from single_fmri.report.results import Results
from single_fmri.report.run_figures import fit_makers, quality_makers
from tests.single_fmri.report.studies import HOSTILE

FIRST_TEST_KEYS = ("statistic", "correction", "alpha", "families", "groups")


@pytest.fixture
def without_figures(monkeypatch):
    undrawn = dict.fromkeys(figures._captions(), figures.Panel("", "", ""))
    monkeypatch.setattr(page, "write_figures", lambda *_: undrawn)


def text_of(folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    source = re.sub("</?code>", "`", source)
    source = re.sub(r'<a class="file" [^>]*>(.*?)</a>', r"\1", source)
    visible = re.sub(r"<(script|style)\b.*?</\1>|<[^>]+>", " ", source, flags=re.DOTALL)
    return " ".join(html.unescape(visible).split())


def figure_files(folder):
    return {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}


def test_answer_then_warnings_then_results_then_notes(study):
    text, caveats = text_of(study), Results(study).tables["warnings"]
    assert set(caveats["level"]) == {"warning", "note"}
    headline, results = text.index("this study cannot tell"), text.index("Each family of tests")
    for level, message in zip(caveats["level"], caveats["message"], strict=True):
        place = text.index(Results(study).words(message))
        assert headline < place < results if level == "warning" else place > results
    assert headline < text.index("These data are simulated") < results
    assert "sub-09 moved <i>too</i> much" in text


def test_every_figure_is_saved_twice_and_shown(study, atlas_study):
    drawn = set()
    for folder in (study, atlas_study):
        files, source = figure_files(folder), (folder / "report.html").read_text(encoding="utf-8")
        for name in {file.split(".")[0] for file in files}:
            drawn.add(name)
            assert b">Simulated data<" in files[f"{name}.svg"]
            assert files[f"{name}.png"].startswith(b"\x89PNG")
            assert base64.b64encode(files[f"{name}.svg"]).decode() in source
    of_found_systems = {"region_systems", "systems_on_brain"}  # See test_hubs.py.
    drawn.add("modulator")  # See workflow/test_modulator.py.
    assert drawn | of_found_systems >= {*finding_makers(None), *fit_makers(), *quality_makers()}


def test_it_asks_whether_then_where_then_which_hubs(atlas_study):
    source, text = (atlas_study / "report.html").read_text(encoding="utf-8"), text_of(atlas_study)
    questions = [
        "Did the network change?",
        "Where?",
        "Which regions became hubs?",
        "Did the effect of “heat” differ between the groups a and b?",
    ]
    assert re.findall("<h2>(.*?\\?)</h2>", source) == questions
    assert re.findall("<dt><a .*?>(.*?)</a>", source) == questions
    # Ten subjects can pass within a family of 36 regions, but not over seven families.
    assert "The network changed during “heat”, but this study cannot tell which" in text
    assert "Passing only within its family: betweenness in r30" in text
    assert "Task means “heat”." in text
    assert "one correction over all the families" in text
    assert "It leaves out 1 region with no coordinates" in text
    assert "It leaves out 1 region with no system" in text


def test_each_family_has_its_findings_and_its_agreement_between_halves(atlas_study):
    text, found = text_of(atlas_study).replace("−", "-"), Results(atlas_study).tables
    assert len(found["reliability"]) == 11
    for row in found["reliability"].itertuples():
        table, family = found[row.family], MEASURES[row.family]
        counts = f"{len(table)} {family.row}s {table['significant'].sum()}"
        best = f"{table['p_permutation'].min():.2g}"
        best += f" {(table['significant'] & (table['p_study'] <= 0.05)).sum()}"
        assert (
            f"{wording.title(row.family)} {counts} {best} {round(row.agreement, 2) + 0.0:+.2f} ["
            in text
        )


def test_pooled_conditions_have_no_course_over_time(atlas_study):
    assert "betweenness.svg" not in figure_files(atlas_study)
    assert "No course over time was estimated" in text_of(atlas_study)
    assert not explorer.gather(Results(atlas_study)).runs


def test_no_array_has_a_matrix_for_each_volume(atlas_study, monkeypatch):
    monkeypatch.setattr(Timeline, "dense", None)
    assert len(explorer.gather(Results(atlas_study)).graphs) == 10


def test_a_folder_of_the_first_release_gives_a_report(study, tmp_path, without_figures):
    copy = shutil.copytree(study, tmp_path / "copy")
    description = json.loads((copy / "dataset_description.json").read_text())
    config = description["Config"]
    config["test"] = {key: config["test"][key] for key in FIRST_TEST_KEYS}
    del config["events"], config["kernel"]["step"], config["contrast"]["ignore"]
    (copy / "dataset_description.json").write_text(json.dumps(description))
    for name in ("overall", "overall_groups", "reliability"):
        (copy / "group" / f"{name}.tsv").unlink()
    write_report(copy)
    text = text_of(copy)
    assert "a release without the overall test" in text
    for later in ("Agreement", "The overall test summed", "Reliability was"):
        assert later in text_of(study)
        assert later not in text


def test_a_missing_table_does_not_pass_for_an_old_release(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "copy")
    (copy / "group" / "overall.tsv").unlink()
    with pytest.raises(InputError, match=r"overall\.tsv: No such file"):
        write_report(copy)


@pytest.mark.parametrize("figure", ["change", "networks", "sensitivity", "regions", "coverage"])
def test_names_stay_text_in_figures(study, figure):
    root = ElementTree.parse(study / "figures" / f"{figure}.svg").getroot()
    assert set(HOSTILE) <= {
        element.text for element in root.iter("{http://www.w3.org/2000/svg}text")
    }
    assert not [element for element in root.iter() if element.tag.endswith("script")]


def test_a_formula_is_not_one_in_the_saved_table(study):
    assert "\n'=1+1\t" in (study / "group" / "betweenness.tsv").read_text(encoding="utf-8")


def test_what_is_missing_is_explained(resting):
    text = text_of(resting)
    for reason in ("no events", "no MNI coordinates", "coverage is not known", "nothing to choose"):
        assert reason in text
    assert "No run came with motion parameters" in text
    assert "simulated" not in text.lower()
    drawn = {name.split(".")[0] for name in figure_files(resting)}
    assert drawn == {
        "stationarity",
        "networks",
        "betweenness",
        "widths",
        "convergence",
        "censoring",
    }


def test_same_bytes_elsewhere_under_other_plot_settings(resting, tmp_path, capsys):
    copy = shutil.copytree(resting, tmp_path / "copy")
    (copy / "figures" / "change.svg").write_text("from a study that had events")
    with mpl.rc_context({"font.size": 20, "text.usetex": True, "savefig.bbox": "tight"}):
        written = write_report(copy, progress=True)
    assert written.read_bytes() == (resting / "report.html").read_bytes()
    assert figure_files(copy) == figure_files(resting)
    assert "Drawing" in capsys.readouterr().err


def test_means_agree_with_the_group_tables(study):
    results = Results(study)
    gathered = explorer.gather(results)
    means = graphs.average(gathered.graphs)
    for title, column in (("Task", "mean_task"), ("Baseline", "mean_baseline")):
        np.testing.assert_allclose(means[title].nodes, results.tables["betweenness"][column])
        np.testing.assert_allclose(means[title].edges, results.tables["edges"][column], atol=1e-7)
    packed = json.loads(zlib.decompress(base64.b64decode(gathered.means["01"])))
    task = np.array(packed["graphs"][packed["titles"].index("Task")][0]) * packed["scale"][0] / 99
    own = results.tables["subjects"].query("subject == '01'")["mean_task"]
    np.testing.assert_allclose(task, own, atol=packed["scale"][0] / 99)


def test_the_page_says_what_its_budgets_leave_out(study, tmp_path, monkeypatch, without_figures):
    copy = shutil.copytree(study, tmp_path / "copy")
    monkeypatch.setattr(explorer, "PLAYBACK_BYTES", 1)
    results = Results(study)
    two_runs = sum(results.networks(run).distinct.size for run in results.units_of["01"])
    monkeypatch.setattr(explorer, "MATRIX_ENTRIES", two_runs)
    monkeypatch.setattr(tables, "MAX_TABLE_ROWS", 3)
    write_report(copy)
    text = text_of(copy)
    assert "holds only the first 2 of the 6 subjects" in text
    assert "Only the first 1 of the 7 runs can be played" in text
    assert "Of 7 rows, the 3 with the smallest p are shown" in text
    table = Results(study).tables["betweenness"]
    shown = [
        row[0].split(". ", 1)[1] for row in tables.page_tables(Results(copy))["betweenness"].rows
    ]
    assert table.set_index("roi").loc[shown, "p"].max() == table["p"].nsmallest(3).max()


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("dataset_description.json", None, "No such file"),
        ("dataset_description.json", '{"Name": "raw data"}', "not written by single-fmri"),
        ("group/tuning.tsv", "", "damaged"),
        ("group/tuning.tsv", "subject;name\n01;sub-01\n", "damaged"),
        ("sub-02/sub-02_task-test_betweenness.tsv", None, "No such file"),
        ("sub-02/sub-02_task-test_betweenness.tsv", "frame\ttime\n0\t0\n", "damaged"),
        ("sub-02/sub-02_task-test_networks.npz", "cut short", "damaged"),
    ],
)
def test_an_unfinished_folder_is_refused_by_name(resting, tmp_path, file, content, cause):
    copy = shutil.copytree(resting, tmp_path / "copy")
    (copy / file).unlink()
    if content is not None:
        (copy / file).write_text(content)
    with pytest.raises(InputError, match=f"{file}: .*{cause}"):
        write_report(copy)
    assert (copy / "report.html").read_bytes() == (resting / "report.html").read_bytes()
