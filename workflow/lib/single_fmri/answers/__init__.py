"""A study's one answer, in plain sentences, from which the terminal and the report are written."""

from dataclasses import dataclass

from single_fmri.answers import contrast, rest
from single_fmri.answers.comparisons import comparisons
from single_fmri.answers.conditions import Conditions
from single_fmri.answers.course import When
from single_fmri.answers.course_comparisons import WhenDifferent, course_comparisons
from single_fmri.answers.hubs import new_hubs
from single_fmri.answers.wording import Question, Tables, those_named
from single_fmri.networks import Networks
from single_fmri.settings import Config


@dataclass(frozen=True)
class Answer:
    """`questions` are those that the study asked, each under the name of its part of the report.

    The headline says that the contrast changed something if it `finds_change`.
    """

    headline: str
    questions: dict[str, Question]
    details: list[str]
    when: When | None
    differences: list[WhenDifferent]
    conditions: Conditions
    finds_change: bool
    named_hubs: list[str]

    def said(self, key: str) -> str:
        return " ".join(self.questions[key].sentences) if key in self.questions else ""


def answer(tables: Tables, config: Config, course: Networks | None = None) -> Answer:
    """`tables` are those of one contrast, and those of the `course` if that is given."""
    test, when = config["test"], When(tables, course, config) if course else None
    headlines, questions, details = list[str](), dict[str, Question](), list[str]()
    conditions = Conditions.of(tables, config)
    words = conditions.words
    if tested := contrast.is_tested(tables):
        headlines.append(contrast.headline(tables, test, when.strong_finding if when else None))
        questions, details = contrast.questions(tables, test), contrast.details(tables, test)
    elif "betweenness" in tables:
        details = [rest.what_was_fitted(tables)]
    differences = course_comparisons(tables, course, config) if course else []
    if when:
        # A study that states a contrast asks about that first.
        headlines += filter(None, [x.headline for x in differences if x.name == "course_contrast"])
        headlines.append(when.headline)
        questions["when"] = Question("When?", when.sentences)
        questions |= {each.key: each.question() for each in differences}
    if "dynamics" in tables:
        headlines.append(rest.headline(tables, test["alpha"]))
        questions |= rest.questions(tables, test["alpha"], tested)
    questions |= {each.key: each.question(test) for each in comparisons(tables)}
    headlines.append("This study has no events, so there is no contrast to test.")
    asked = {
        key: Question(words(title), list(map(words, sentences)))
        for key, (title, sentences) in questions.items()
        if sentences
    }
    return Answer(
        *(words(headlines[0]), asked, list(map(words, details)), when, differences, conditions),
        finds_change=tested and contrast.finds_change(tables, test["alpha"]),
        named_hubs=those_named(new_hubs(tables, test["alpha"]).rois) if tested else [],
    )
