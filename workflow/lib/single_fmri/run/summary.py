"""A finished study in the terminal: its answer, its warnings, and where the results are."""

import textwrap
from pathlib import Path

import pandas as pd

from single.measures import MEASURES
from single_fmri.answers.wording import title
from single_fmri.families import hub_families, tested_families
from single_fmri.report.marks import CLAIM, standing
from single_fmri.report.results import Results
from single_fmri.run.paths import group_file
from single_fmri.settings.contrasts import in_contrast
from single_fmri.steps.group.claims import is_timed, leading_rows, rises
from single_fmri.table_names import CLAIMS

_MEANS = ["mean_task", "mean_baseline"]
_MOST_ROWS = 20
_WIDTH = 100


def results_text(output: Path) -> str:
    first = Results(output)
    parts = ["SIMULATED DATA: these are not findings."] if first.simulated else []
    for name in first.contrasts:
        results = first if name == first.contrast else Results(output, contrast=name)
        found, caveats = results.answer, results.caveats.itertuples()
        parts += [
            f"Contrast {name}" if name else "",
            _filled(found.headline),
            "\n".join(_filled(each.title, *each.sentences) for each in found.questions.values()),
            *(_findings(results) if results.n_tested else ()),
            "\n".join(
                _filled(results.words(f"{x.level}: ".capitalize() + str(x.message)))
                for x in caveats
            ),
        ]
    table = group_file(output, "course" if first.config["course"]["only"] else "betweenness")
    places = (
        f"Results:      {output}",
        f"Group table:  {table.parent if first.contrast else table}",
        f"Claims:       {group_file(output, in_contrast('*' * bool(first.contrast), CLAIMS))}",
        f"Report:       {output / 'report.html'}",
    )
    return "\n\n".join(filter(None, [*parts, "\n".join(places)]))


def _filled(*sentences: str) -> str:
    return textwrap.fill(
        " ".join(sentences), _WIDTH, subsequent_indent="  ", break_on_hyphens=False
    )


def _findings(results: Results) -> list[str]:
    tables, test = results.tables, results.config["test"]
    counts = (
        f"{name} {tables[name]['significant'].sum()} of {len(tables[name]):,}"
        for name in tested_families(test)
    )
    hubs = hub_families(tables, len(tables["betweenness"]))
    shown = [name for name in hubs if tables[name]["significant"].any()][:1]
    return [
        *(
            results.words(_significant_rows(name, tables[name], test["correction"]))
            for name in shown
        ),
        _filled(f"Passing within each family, corrected on its own: {', '.join(counts)}."),
    ]


def _significant_rows(family: str, table: pd.DataFrame, correction: str) -> str:
    found, chances = table[table["significant"]], ["p", f"p_{correction}", "p_study"]
    chances += ["p_timing"] * is_timed(table)
    rows = leading_rows(found, _MOST_ROWS).sort_index()
    heading = f"{title(family)}, task against baseline, where it passes within its family"
    heading += f" (the {len(rows)} smallest p of {len(found)})" if len(rows) < len(found) else ""
    marks = (
        rises(rows).map({True: "rises", False: "falls"}).where(standing(rows) == CLAIM, "a lead")
    )
    formats = dict.fromkeys(chances, "{:.2g}".format) | {"percent_change": "{:+.0f}".format}
    # A percentage of a signed correlation means little.
    change = "difference" if MEASURES[family].by_t else "percent_change"
    effects = ["per_sd", "per_unit"] if "per_sd" in table else [*_MEANS, change]
    formats |= dict.fromkeys(["per_sd", "per_unit"], "{:+.2g}".format)
    text = (
        rows[["roi", "n", *effects, *chances]]
        .assign(significant=marks)
        .to_string(index=False, na_rep="n/a", float_format="%.4f", formatters=formats)
    )
    return f"{heading}\n{text}"
