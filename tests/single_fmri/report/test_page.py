import base64
import html
import json
import re
import shutil
import zlib
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from single.errors import InputError
from single_fmri.report import explorer, figures, graphs, page, write_report
from single_fmri.report import page_tables as tables
from single_fmri.report.answer import answer
from single_fmri.report.results import Results
from tests.single_fmri.report.studies import HOSTILE

TEST = {"correction": "holm", "alpha": 0.05, "statistic": "signed-rank"}


def text_of(folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    source = re.sub("</?code>", "`", source)
    visible = re.sub(r"<(script|style)\b.*?</\1>|<[^>]+>", " ", source, flags=re.DOTALL)
    return " ".join(html.unescape(visible).split())


def figure_files(folder):
    return {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}


@pytest.mark.parametrize(
    ("n", "differences", "significant", "headline", "detail"),
    [
        (24, [1, 3, 0], [1, 1, 0], "B and A became stronger hubs during the task.", "24 subjects"),
        (24, [1, -3, 2], [1, 1, 0], "A became a stronger hub during the task.", "fell in B."),
        (24, [1, -3, 2], [0, 1, 0], "No region became a significantly stronger hub", "fell in B."),
        (24, [1, 2, 3], [0, 0, 0], "No region became a significantly stronger or", "intervals"),
        (24, [6, 5, 4, 3, 2], [1] * 5, "A, B, C and 2 other regions became", "5 regions"),
        (6, [1, 2, 3], [0, 0, 0], "With 6 subjects, this study cannot tell", "not findings"),
        (7, [1, 2, 3], [0, 0, 0], "No region became", "7 subjects"),
        (0, [np.nan] * 3, [0, 0, 0], "This study has no events", "2 runs"),
    ],
)
def test_answer(n, differences, significant, headline, detail):
    table = pd.DataFrame({"difference": differences, "significant": np.array(significant, bool)})
    table = table.assign(n=n, roi=list("ABCDE")[: len(table)])
    said, details = answer({"betweenness": table, "tuning": pd.DataFrame(index=[0, 1])}, TEST)
    assert said.startswith(headline)
    assert detail in " ".join(details)


def test_answer_then_warnings_then_results_then_notes(study):
    text, caveats = text_of(study), Results(study).tables["warnings"]
    assert set(caveats["level"]) == {"warning", "note"}
    headline, results = text.index("With 6 subjects"), text.index("Change in betweenness from")
    for level, message in zip(caveats["level"], caveats["message"], strict=True):
        place = text.index(message)
        assert headline < place < results if level == "warning" else place > results
    assert headline < text.index("These data are simulated") < results
    assert "sub-09 moved <i>too</i> much" in text


def test_every_figure_is_saved_twice_and_shown(study):
    files, source = figure_files(study), (study / "report.html").read_text(encoding="utf-8")
    names = figures._captions()
    assert set(files) == {f"{name}.{kind}" for name in names for kind in ("svg", "png")}
    for name in names:
        assert b">Simulated data<" in files[f"{name}.svg"]
        assert files[f"{name}.png"].startswith(b"\x89PNG")
        assert base64.b64encode(files[f"{name}.svg"]).decode() in source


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
    assert drawn == {"networks", "betweenness", "widths", "convergence", "censoring"}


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


def test_the_page_says_what_its_budgets_leave_out(study, tmp_path, monkeypatch):
    copy = shutil.copytree(study, tmp_path / "copy")
    monkeypatch.setattr(explorer, "PLAYBACK_BYTES", 1)
    monkeypatch.setattr(explorer, "MATRIX_ENTRIES", int(2.5 * 90 * 7**2))
    monkeypatch.setattr(tables, "MAX_TABLE_ROWS", 3)
    undrawn = dict.fromkeys(figures._captions(), figures.Panel("", "", ""))
    monkeypatch.setattr(page, "write_figures", lambda *_: undrawn)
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
