"""Writing `report.html`."""

import base64
import hashlib
from pathlib import Path

import yaml

from single_fmri.files import StrPath, write_text
from single_fmri.report import explorer, graphs
from single_fmri.report.answer import answer
from single_fmri.report.figures import write_figures
from single_fmri.report.finding_figures import finding_makers, leading_regions
from single_fmri.report.methods import methods
from single_fmri.report.page_tables import family_rows, page_tables, range_edges
from single_fmri.report.results import Results
from single_fmri.report.run_figures import run_makers
from single_fmri.report.templates import asset, template
from single_fmri.steps.caveats import WARNING

_MAX_CAVEATS = 40


def write_report(output_folder: StrPath, *, progress: bool | None = None) -> Path:
    """Write `report.html` and `figures/` in a finished study's folder; return the page's path.

    `progress` shows progress bars. By default they show in a terminal or a notebook.
    """
    results = Results(output_folder, progress)
    gathered = explorer.gather(results)
    paragraphs, references = methods(results)
    caveats = results.tables["warnings"]
    grave = caveats["level"] == WARNING
    traced = leading_regions(results)[0] if results.n_tested else None
    script = asset("explorer.js")
    page = template("report.html.j2").render(
        results=results,
        answer=answer(results.tables, results.config["test"]),
        families=family_rows(results),
        warnings=caveats[grave].to_dict("records"),
        notes=caveats[~grave].to_dict("records"),
        max_caveats=_MAX_CAVEATS,
        max_edges=graphs.MAX_EDGES,
        panels=write_figures(results, finding_makers(gathered) | run_makers()),
        tables=page_tables(results),
        range_edges=range_edges(results),
        explorer=gathered,
        explorer_data=explorer.page_data(results, gathered, traced),
        paragraphs=paragraphs,
        references=references,
        settings=yaml.safe_dump(results.config, allow_unicode=True, default_flow_style=None),
        css=asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path = results.folder / "report.html"
    write_text(path, page)
    return path
