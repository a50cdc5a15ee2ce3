"""The answer in a few lines: for each question a sentence, and the claims that lead."""

import pandas as pd

from single.measures import MEASURES
from single_fmri.answers import Answer
from single_fmri.answers.wording import MOST_NAMED, p_text, title
from single_fmri.tables.text_files import counted, in_words

_MOST_ROWS = 5
# Their first sentence is only "Yes." or the like.
_OPEN_WITH_A_WORD = ("changed", "over-time")


def brief_answers(answer: Answer, claims: pd.DataFrame) -> dict[str, str]:
    """Claims are counted, and not named: a name should come with its effect and its p."""
    briefs = {}
    for key, question in answer.questions.items():
        own, first = claims[claims["question"] == question.title], question.sentences[0]
        if key in _OPEN_WITH_A_WORD:
            briefs[key] = first.partition(". ")[0].rstrip(".") + _with_p(own)
        elif key != "kind":
            briefs[key] = _counts(own) if len(own) else first
    return briefs


def leading_claims(answer: Answer, claims: pd.DataFrame) -> pd.DataFrame:
    """Return the hubs that the headline names, and the first claim of each other question."""
    placed = claims[claims["roi"].notna() & claims["effect"].notna()]
    placed = placed.drop_duplicates(["question", "roi"])
    place = placed.groupby("question").cumcount()
    hubs = placed["question"] == getattr(answer.questions.get("group"), "title", None)
    is_named = hubs & placed["roi"].isin(answer.named_hubs)
    # A pair says less than a region does, so it comes in only if there is room.
    rank = (place + MOST_NAMED * placed["partner"].notna()).where(~is_named, -1)
    shown = rank.sort_values(kind="stable").head(_MOST_ROWS).index
    return placed.loc[shown].sort_index()


def _with_p(own: pd.DataFrame) -> str:
    return f" (p = {p_text(own['p_corrected'].iloc[0])})." if len(own) else "."


def _counts(own: pd.DataFrame) -> str:
    first, *others = (_count(str(name), rows) for name, rows in own.groupby("measure", sort=False))
    said = [first, *others[:1], *["Other measures have findings too"] * (len(others) > 1)]
    return " ".join(f"{part[0].upper()}{part[1:]}." for part in said)


def _count(measure: str, rows: pd.DataFrame) -> str:
    name, stem = title(measure).lower(), rows["table"].iloc[0]
    if measure == "overall":
        return f"{name} {'moved in step across people' if stem == 'course_overall' else 'differed'}"
    noun: str = MEASURES[measure].row if measure in MEASURES else "region"
    noun = "state" if measure in ("occupancy", "dwell") else noun
    count = counted(len(rows.drop_duplicates(["roi", "partner"])), noun)
    verb = "changed" if stem in (measure, "course") else "differed"
    if noun not in ("region", "state"):
        return f"{count} {verb}"
    if measure == "rewiring":
        return f"the connections of {count} {verb}"
    if stem != measure:
        return f"{name} {verb} in {count}{_at(rows['time_s'].dropna())}"
    ways = {"rose": (rows["effect"] > 0).sum(), "fell": (rows["effect"] <= 0).sum()}
    return f"{name} " + in_words([f"{x} in {counted(n, noun)}" for x, n in ways.items() if n])


def _at(times: pd.Series) -> str:
    first, last = (f"{time:g}".replace("-", "−") for time in (times.min(), times.max()))
    span = f"at {first} s" if first == last else f"between {first} and {last} s"
    return f", peaking {span}" if len(times) else ""
