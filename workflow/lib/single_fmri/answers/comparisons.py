"""Whether groups, a model's terms or sessions differ, in the task effect or over whole runs."""

from typing import NamedTuple

from single.measures import MEASURES
from single_fmri.answers.contrast import is_tested
from single_fmri.answers.wording import Question, Tables, leads, listing
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.claims import cannot_tell, claimed, compared_terms
from single_fmri.tables.text_files import counted

_TITLES = {
    "_groups": "Did {scores} differ between the groups {group_a} and {group_b}?",
    "_model": "What explains {scores}?",
    "_sessions": "Did {scores} change from session {earlier} to {later}?",
    "_sessions_groups": "Did that change differ between the groups {group_a} and {group_b}?",
    "_sessions_model": "What explains that change?",
}
ENDINGS = tuple(_TITLES)


class Comparison(NamedTuple):
    """One question, with a table for each family. It is `of_effect`, or else of whole runs."""

    ending: str
    of_effect: bool
    tables: Tables

    @property
    def key(self) -> str:
        return f"{'effect' if self.of_effect else 'runs'}{self.ending}"

    def question(self, test: GroupTest) -> Question:
        first = next(iter(self.tables.values())).iloc[0]
        earlier, later = test["sessions"] or ("", "")
        scores = "the task effect" if self.of_effect else "the networks of whole runs"
        title = _TITLES[self.ending].format(scores=scores, earlier=earlier, later=later, **first)
        n = counted(int(first["n"] if "n" in first else first["n_a"] + first["n_b"]), "subject")
        blind = all(cannot_tell(table, test["alpha"]) for table in self.tables.values())
        if "term" in first:
            model = f"the model {test['model']} ({n})"
            return Question(title, _by_term(self.tables, model, blind, test["alpha"]))
        unfound = "The study is too small to tell" if blind else "Not significantly"
        found = _claims(self.tables, test["alpha"])
        verdict = f"Yes ({n}): {found}." if found else f"{unfound} ({n})."
        return Question(title, [verdict, *leads(self.tables, test["alpha"])])


def comparisons(tables: Tables) -> list[Comparison]:
    """Return those that the study asked for."""
    timed = "states" in tables and tables["states"]["dwell_s"].notna().any()
    families = {
        True: ["overall", *MEASURES] if is_tested(tables) else [],
        False: ["occupancy", *(["dwell"] if timed else []), "mean_betweenness"],
    }
    return [
        Comparison(ending, of_effect, own)
        for of_effect, names in families.items()
        for ending in ENDINGS
        if (own := {name: tables[name + ending] for name in names if name + ending in tables})
    ]


def _claims(tables: Tables, alpha: float) -> str:
    return listing({name: table[claimed(table, alpha)] for name, table in tables.items()})


def _by_term(tables: Tables, model: str, blind: bool, alpha: float) -> list[str]:
    compared, claims, others = {n: compared_terms(x) for n, x in tables.items()}, [], []
    if not len(meanings := next(iter(compared.values()))["meaning"].unique()):
        return [
            f"No term of {model} compares subjects: without an intercept, each sets a mean against "
            "zero. Remove the “0 +” to compare them."
        ]
    for meaning in meanings:
        own = {name: table[table["meaning"] == meaning] for name, table in compared.items()}
        if found := _claims(own, alpha):
            claims.append(f"As to {meaning}: {found}.")
        others += leads(own, alpha, f", as to {meaning}")
    if claims:
        opening = f"These are significant in {model}, with no correction over its terms."
    elif blind:
        opening = f"The study is too small to test {model}."
    else:
        opening = f"No term that compares subjects was significant in {model}."
    return [opening, *claims, *others]
