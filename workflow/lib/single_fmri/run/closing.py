"""What the terminal shows when the workflow ends."""

import math
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from single_fmri.files import read_json, read_output_table
from single_fmri.run.adapter import Invocation
from single_fmri.run.paths import DESCRIPTION_FILE, failures_folder, group_file
from single_fmri.run.session import Session
from single_fmri.settings.contrasts import in_contrast, named_contrasts
from single_fmri.steps.outline import tested_families

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [
    "roi",
    "n",
    "mean_task",
    "mean_baseline",
    "percent_change",
    "p",
    "p_holm",
    "p_fdr",
    "p_permutation",
]
_MOST_ROWS = 30
_WIDTH = 100


def print_closing_words(session: Session, invocation: Invocation) -> None:
    """Run at exit: after Snakemake's own last lines, and also when there was nothing to do."""
    if not (session.has_begun and invocation.runs_jobs):
        return
    if invocation.has_unfinished_jobs:
        if failures := failure_text(session.output):
            print(f"\n{failures}", file=sys.stderr)
    elif invocation.is_standalone and invocation.asked_for_all:
        with suppress(FileNotFoundError):  # Snakemake has refused another target.
            print(f"\n{results_text(session.output)}")


def failure_text(output: Path) -> str:
    """Return what the failed jobs left word of; empty if none did."""
    files = sorted(failures_folder(output).glob("[!.]*.txt"))
    messages = dict.fromkeys(file.read_text(encoding="utf-8") for file in files)
    return "\n\n".join(["The study stopped:", *messages]) if messages else ""


def results_text(output: Path) -> str:
    """Return the group table, its warnings and where the results are."""
    description = read_json(output / DESCRIPTION_FILE)
    lines = ["SIMULATED DATA: these are not findings.", ""] if description["Simulated"] else []
    config = description["Config"]
    for contrast in named_contrasts(config):
        lines += [f"Contrast {contrast}", ""] if contrast else []
        table, caveats = (
            read_output_table(group_file(output, in_contrast(contrast, name)))
            for name in ("betweenness", "warnings")
        )
        if table["n"].any():
            lines += _table_lines(table, config["test"]["correction"])
            lines += ["", *_family_lines(output, contrast, tested_families(config)), ""]
        else:
            lines += [*_rest_lines(output), ""]
        for row in caveats.itertuples():
            text = f"{str(row.level).capitalize()}: {row.message}"
            lines.append(textwrap.fill(text, _WIDTH, subsequent_indent="  "))
        lines.append("")
    tables = output / "group" if config["contrasts"] else group_file(output, "betweenness")
    lines += [
        f"Results:      {output}",
        f"Group table:  {tables}",
        f"Report:       {output / 'report.html'}",
    ]
    return "\n".join(lines)


def _table_lines(table: "pd.DataFrame", correction: str) -> list[str]:
    title = "Betweenness on task against baseline"
    if len(table) > _MOST_ROWS:
        title += f" (the {_MOST_ROWS} smallest p of {len(table)} regions)"
        table = table.nsmallest(_MOST_ROWS, "p").sort_index()
    columns = [name for name in _COLUMNS if not name.startswith("p_") or name == f"p_{correction}"]
    rose = table["mean_task"] > table["mean_baseline"]
    marks = rose.map({True: "rises", False: "falls"}).where(table["significant"], "")
    shown = table[columns].assign(significant=marks)
    formats = dict.fromkeys(("p", f"p_{correction}"), "{:.2g}".format)
    formats |= {"percent_change": "{:+.0f}".format}
    text = shown.to_string(index=False, na_rep="n/a", float_format="%.4f", formatters=formats)
    return [title, *map(str.rstrip, text.splitlines())]


def _family_lines(output: Path, contrast: str, families: list[str]) -> list[str]:
    """On real scans, betweenness is often silent where another family is not."""
    tables = {
        name: read_output_table(group_file(output, in_contrast(contrast, name)))
        for name in ("overall", *families)
    }
    overall = tables.pop("overall").iloc[0]
    verdict = "changed" if overall["significant"] else "showed no significant change"
    counts = ", ".join(
        f"{name} {table['significant'].sum()} of {len(table):,}" for name, table in tables.items()
    )
    text = f"Significant in each family, corrected on its own: {counts}."
    tested = not math.isnan(overall["p"])
    opening = [f"The network as a whole {verdict} (p = {overall['p']:.2g})."] if tested else []
    return [*opening, textwrap.fill(text, _WIDTH, subsequent_indent="  ")]


def _rest_lines(output: Path) -> list[str]:
    runs = read_output_table(group_file(output, "dynamics"))
    return [
        "No group test: no run has both task and baseline volumes.",
        f"The network changed over time in {runs['significant'].sum()} of {len(runs)} runs; "
        f"see the report and {group_file(output, 'dynamics')}.",
    ]
