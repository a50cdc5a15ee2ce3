"""Writing `report.html`."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

import yaml

from single.measures import MEASURES
from single_fmri.answers import Answer
from single_fmri.answers.brief import brief_answers
from single_fmri.answers.comparisons import comparisons
from single_fmri.answers.wording import title
from single_fmri.families import hub_families
from single_fmri.files import StrPath, write_table, write_text
from single_fmri.report import explorer, graphs
from single_fmri.report.advice import advice_for
from single_fmri.report.claims_page import claims_page_tables
from single_fmri.report.course_page import course_makers, course_page_tables, slider_data
from single_fmri.report.dynamics_page import dynamics_makers, dynamics_page_tables
from single_fmri.report.figures import write_figures
from single_fmri.report.finding_figures import finding_makers, leading_regions
from single_fmri.report.maps import INDEX, clear_maps, map_files, regional_maps, write_maps
from single_fmri.report.marks import CLAIM, LEAD
from single_fmri.report.methods import methods
from single_fmri.report.page_tables import family_rows, page_tables, range_edges
from single_fmri.report.results import Results
from single_fmri.report.run_figures import fit_makers, quality_makers
from single_fmri.report.surface_plots import surface
from single_fmri.report.templates import asset, template
from single_fmri.report.term_plots import term_makers
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, pools_runs
from single_fmri.steps.group.caveats import WARNING
from single_fmri.table_names import CLAIMS

_MAX_CAVEATS = 40


class _Page(NamedTuple):
    """One contrast's page, and what an overview of several says of it."""

    html: str
    answer: Answer
    briefs: dict[str, str]
    compared: str
    n_warnings: int


def write_report(output_folder: StrPath, *, progress: bool | None = None) -> Path:
    """Write the page, `figures/`, `maps/` and the table of claims in a finished study's folder.

    Return the path of the page.

    `progress` shows progress bars. By default they show in a terminal or a notebook.
    """
    first = Results(output_folder, progress)
    clear_maps(first)
    pages = {
        name: _page(first if name == first.contrast else Results(output_folder, progress, name))
        for name in first.contrasts
    }
    if first.contrast:
        html = template("contrasts.html.j2").render(
            pages=pages,
            simulated=first.simulated,
            css=asset("report.css"),
            script_hash=_script_hash(),
        )
    path = first.folder / "report.html"
    write_text(path, html if first.contrast else pages[""].html)
    return path


def _page(results: Results) -> _Page:
    write_table(results.folder / results.place("group") / f"{CLAIMS}.tsv", results.claims)
    write_maps(results)
    gathered = explorer.gather(results) if results.has_fits else explorer.Explorer()
    paragraphs, references = methods(results)
    when, briefs = results.answer.when, brief_answers(results.answer, results.claims)
    caveats, grave = results.caveats, results.caveats["level"] == WARNING
    traced = leading_regions(results)[0] if results.model.has_contrast else None
    makers, data = quality_makers() | {"surface": surface}, explorer.names_data(results)
    if results.has_fits:
        makers |= finding_makers(gathered) | dynamics_makers() | fit_makers() | term_makers()
        data |= explorer.page_data(results, gathered, traced)
    page = template("report.html.j2").render(
        results=results,
        answer=results.answer,
        briefs=briefs,
        maps=[(one, files) for one in regional_maps(results) if (files := map_files(results, one))],
        maps_index=INDEX,
        marks={CLAIM: "significant", LEAD: "lead"},
        when=when,
        comparisons=comparisons(results.tables),
        compared=_compared(results),
        measures=MEASURES,
        title=title,
        hub_families=hub_families(results.tables, len(results.roi_names)),
        families=family_rows(results),
        warnings=caveats[grave].to_dict("records"),
        notes=caveats[~grave].to_dict("records"),
        advice={
            topic: list(map(results.words, advice))
            for topic, advice in advice_for(caveats["topic"]).items()
        },
        max_caveats=_MAX_CAVEATS,
        max_edges=graphs.MAX_EDGES,
        panels=write_figures(results, makers | course_makers(results.answer)),
        tables=page_tables(results)
        | dynamics_page_tables(results)
        | course_page_tables(results.answer)
        | claims_page_tables(results),
        range_edges=results.has_fits and range_edges(results),
        explorer=gathered,
        explorer_data=data | {"course": when and slider_data(results, when)},
        paragraphs=paragraphs,
        references=references,
        settings=yaml.safe_dump(results.config, allow_unicode=True, default_flow_style=None),
        css=asset("report.css"),
        script=asset("explorer.js"),
        script_hash=_script_hash(),
    )
    return _Page(page, results.answer, briefs, _compared(results), int(grave.sum()))


def _script_hash() -> str:
    return base64.b64encode(hashlib.sha256(asset("explorer.js").encode()).digest()).decode()


def _compared(results: Results) -> str:
    """Say what task and baseline stand for, where the study names them."""
    contrast = results.config["contrast"]
    by = "" if contrast["by"] == BY_TRIAL_TYPE else f"{contrast['by']} "
    sentences = [
        f"{side} means {by}{' or '.join(f'“{name}”' for name in names)}."
        for side, names in (("Task", contrast["task"]), ("Baseline", contrast["baseline"]))
        if names and results.model.has_contrast
    ]
    if results.modulator:
        names = " or ".join(f"“{name}”" for name in contrast["task"] or ())
        sentences = [results.modulator.meaning, *[f"It counts during {by}{names}."] * bool(names)]
    if pools_runs(contrast):
        sentences.append("Each subject's runs are pooled, and count as one run below.")
    return " ".join(sentences)
