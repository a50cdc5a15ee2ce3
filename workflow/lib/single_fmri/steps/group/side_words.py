"""Under a modulator, task and baseline are its higher and its lower value, and are called so.

Sentences and figures are written once, for a task. Only whole phrases are replaced here, since a
region, a session or a file may have either word in its name.
"""

import re
from collections.abc import Callable, Mapping

Words = Callable[[str], str]

_LABELS = {
    "Task": "Higher {}",
    "Baseline": "Lower {}",
    "Task (mm)": "Higher {} (mm)",
    "Baseline (mm)": "Lower {} (mm)",
    "FD, task": "FD, higher",
    "FD, baseline": "FD, lower",
    "task": "higher {}",
    "baseline": "lower {}",
}
_PHRASES = {
    "during the task": "with higher {}",
    "on task": "at higher {}",
    "at baseline": "at lower {}",
    "against baseline": "against lower {}",
    "task effects": "effects of {}",
    "task effect": "effect of {}",
    "task with baseline": "higher {} with lower",
    "task against baseline": "higher {} against lower",
    "task and baseline": "higher and lower {}",
    "task − baseline": "higher − lower {}",
    "task less that of baseline": "higher {} less that of lower",
    "task was compared with baseline": "higher {} was compared with lower",
    "baseline to task": "lower to higher {}",
    "task into baseline": "higher {} into lower",
    "from baseline (%)": "from lower {} (%)",
    "its baseline": "its lower value",
    "baseline is zero": "the lower is zero",
    "follows the task": "follows {}",
    "task contrast": "contrast",
    "a task network": "a network of higher {}",
    "a baseline network": "one of lower",
    "moved labels": "mistimed {}",
    "labels that were moved": "values of {} that were moved",
    "the labels give when they are moved": "{} gives when it is moved",
    "tied to the labels": "tied to the timing of {}",
    "scenes so few or so regular": "changes of {} so slow or so regular",
}


def side_words(modulator: str | None) -> Words:
    """Return what rewords a sentence, or a whole label, for this modulator."""
    return rewording(_LABELS, _PHRASES, modulator) if modulator else str


def rewording(
    labels: Mapping[str, str], phrases: Mapping[str, str], *names: str, **keyed: str
) -> Words:
    """The names fill the braces in the new words of `labels` and `phrases`."""
    pattern = re.compile(
        rf"(?<![\w-])({'|'.join(map(re.escape, phrases))})(?![\w-])", re.IGNORECASE
    )

    def of_phrase(match: re.Match[str]) -> str:
        words = phrases[match[0].lower()]
        words = words[0].upper() + words[1:] if match[0][0].isupper() else words
        return words.format(*names, **keyed)

    def reworded(text: str) -> str:
        whole = labels.get(text)
        return whole.format(*names, **keyed) if whole else pattern.sub(of_phrase, text)

    return reworded
