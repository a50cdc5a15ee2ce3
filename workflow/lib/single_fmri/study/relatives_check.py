"""Reading `test.related`, and noticing relatives where it is unset."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from single.errors import InputError
from single_fmri.cohort.covariates import Cell, families_by_subject, of_runs
from single_fmri.cohort.relatives import RELATIVES_UNHEEDED
from single_fmri.cohort.runs import RunName
from single_fmri.steps.group.factors import subjects_named
from single_fmri.study.source import Cohort
from single_fmri.tables.table import name_key
from single_fmri.tables.text_files import listed

Cells = Callable[[str], list[Cell] | None]

_FAMILY_COLUMN = re.compile(
    r"(fam|family|twin|twins|twinpair|sib|sibling|siblings|sibship|household|pedigree)"
    r"(id|no|nr|num|number|code)?|relfamilyid|fid|(pair|mother|father)id"
)
# Fewer values than this are a trait, such as being a twin, and name no families.
_FEWEST_FAMILIES = 3


def check_relatives(cohort: Cohort, runs: Sequence[RunName]) -> None:
    """Read the families of these runs' subjects, or warn if the study seems to have some."""
    subjects, cells, columns = sorted({x.subject for x in runs}), cohort.cells, cohort.column_names
    if not (column := cohort.config["test"]["related"]):
        with suppress(InputError):  # A table that no test uses cannot stop the study.
            if column := family_column(runs, cells, columns(main_table=True)):
                cohort.warnings.append(
                    f"`{column}` repeats among the participants. {RELATIVES_UNHEEDED} Set "
                    f"`test.related: {column}`."
                )
        return
    if (found := cells(column)) is None:
        known = f"The columns: {listed(columns(), 12)}." if columns() else "There is no such table."
        raise InputError(
            f"`test.related` is {column}, but the participants have no such column. {known}"
        )
    source = listed(sorted({cell.table.path for cell in found}), 2)
    families = families_by_subject(column, of_runs(found, runs), cohort.warnings)
    cohort.related = _with_relatives(families)
    if lone := [subject for subject in subjects if subject not in families]:
        cohort.warnings.append(
            f"{source}: no `{column}` for {subjects_named(lone)}, who count as related to nobody."
        )
    parts = {"the study": subjects} | {
        f"the group `{group}`": [each for each in subjects if cohort.groups.get(each) == group]
        for group in sorted(set(cohort.groups.values()))
    }
    for name, members in parts.items():
        if len(members) > 1 and len({families.get(each, (each,)) for each in members}) == 1:
            raise InputError(
                f"{source}: by `{column}`, everybody in {name} is of one family, so no test across "
                "people is possible. `test.related` must name a column of families."
            )


def _with_relatives(families: Mapping[str, str]) -> dict[str, str]:
    sizes = Counter(families.values())
    return {subject: family for subject, family in families.items() if sizes[family] > 1}


def family_column(runs: Sequence[RunName], cells: Cells, columns: Sequence[str]) -> str | None:
    """Return a column that is named like one of families, and in which these subjects repeat."""
    for column in (name for name in columns if _FAMILY_COLUMN.fullmatch(name_key(name))):
        families = families_by_subject(column, of_runs(cells(column) or [], runs), [])
        if len(families) > len(set(families.values())) >= _FEWEST_FAMILIES:
            return column
    return None
