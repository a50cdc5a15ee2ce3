"""A finished study in the terminal: its answer, its warnings, and where the results are."""

import textwrap
from pathlib import Path

import pandas as pd

from single_fmri.families import FAMILIES, hub_families, tested_families
from single_fmri.files import read_json, read_output_table
from single_fmri.networks import load
from single_fmri.run.paths import DESCRIPTION_FILE, course_networks, group_file
from single_fmri.settings import Config
from single_fmri.settings.contrasts import in_contrast, named_contrasts
from single_fmri.steps.group.answer import answer
from single_fmri.steps.group.claims import is_timed, rises
from single_fmri.steps.group.leading import leading_rows
from single_fmri.steps.time.course_answer import CourseAnswer, course_answer
from single_fmri.table_names import COURSE_TABLES, group_table_names

_COLUMNS = ["roi", "n", "mean_task", "mean_baseline", "percent_change", "p"]
_MOST_ROWS = 20
_WIDTH = 100

Tables = dict[str, pd.DataFrame]


def results_text(output: Path) -> str:
    description = read_json(output / DESCRIPTION_FILE)
    parts = ["SIMULATED DATA: these are not findings."] if description["Simulated"] else []
    config, when, caveats = description["Config"], None, []
    if config["course"]["align"]:
        course = {name: read_output_table(group_file(output, name)) for name in COURSE_TABLES}
        when = course_answer(course, load(course_networks(output)), config)
        caveats = _caveat_lines(course["course_warnings"])
    for contrast in named_contrasts(config):
        tables = {
            name: read_output_table(group_file(output, in_contrast(contrast, name)))
            for name in group_table_names(config)
            if not name.endswith(("_model", "_sessions"))
        }
        parts += [f"Contrast {contrast}"] if contrast else []
        if tables["betweenness"]["n"].any():
            parts += _answer_parts(tables, config, when)
        else:
            parts += _rest_parts(output, when)
        parts.append("\n".join([*_caveat_lines(tables["warnings"]), *caveats]))
        when, caveats = None, []  # The course stands with the first contrast.
    table = output / "group" if config["contrasts"] else group_file(output, "betweenness")
    places = (
        f"Results:      {output}",
        f"Group table:  {table}",
        f"Report:       {output / 'report.html'}",
    )
    return "\n\n".join(filter(None, [*parts, "\n".join(places)]))


def _filled(*sentences: str) -> str:
    return textwrap.fill(
        " ".join(sentences), _WIDTH, subsequent_indent="  ", break_on_hyphens=False
    )


def _answer_parts(tables: Tables, config: Config, when: CourseAnswer | None) -> list[str]:
    test = config["test"]
    found = answer(tables, test, when.strong_finding if when else None)
    asked = {
        "Did the network change?": found.changed,
        "Where?": found.where,
        "Which regions became hubs?": found.hubs,
        "When?": when.sentences if when else [],
    }
    counts = (
        f"{name} {tables[name]['significant'].sum()} of {len(tables[name]):,}"
        for name in tested_families(test)
    )
    hubs = hub_families(tables, len(tables["betweenness"]))
    shown = [name for name in hubs if tables[name]["significant"].any()][:1]
    return [
        _filled(found.headline),
        "\n".join(_filled(question, *said) for question, said in asked.items() if said),
        *(_significant_rows(name, tables[name], test["correction"]) for name in shown),
        _filled(f"Significant in each family, corrected on its own: {', '.join(counts)}."),
    ]


def _significant_rows(family: str, table: pd.DataFrame, correction: str) -> str:
    found, chances = table[table["significant"]], ["p", f"p_{correction}", "p_study"]
    chances += ["p_timing"] * is_timed(table)
    rows = leading_rows(found, _MOST_ROWS).sort_index()
    title = f"{FAMILIES[family].title} on task against baseline, where it is significant"
    title += f" (the {len(rows)} smallest p of {len(found)})" if len(rows) < len(found) else ""
    marks = rises(rows).map({True: "rises", False: "falls"})
    formats = dict.fromkeys(chances, "{:.2g}".format) | {"percent_change": "{:+.0f}".format}
    text = (
        rows[_COLUMNS + chances[1:]]
        .assign(significant=marks)
        .to_string(index=False, na_rep="n/a", float_format="%.4f", formatters=formats)
    )
    return f"{title}\n{text}"


def _caveat_lines(caveats: pd.DataFrame) -> list[str]:
    return [
        _filled(f"{str(row.level).capitalize()}: {row.message}") for row in caveats.itertuples()
    ]


def _rest_parts(output: Path, when: CourseAnswer | None) -> list[str]:
    runs = read_output_table(group_file(output, "dynamics"))
    return [
        *([_filled(when.headline), _filled("When?", *when.sentences)] if when else []),
        "No run has both task and baseline volumes, so the two are not compared.\n"
        f"The network changed over time in {runs['significant'].sum()} of {len(runs)} runs; "
        f"see the report and {group_file(output, 'dynamics')}.",
    ]
