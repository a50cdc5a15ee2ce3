"""What to do about each warning. The page quotes the guide, so that it needs no network."""

import re
from collections.abc import Iterable

from single_fmri.bundle import bundle_root

_LINK = re.compile(r"\[([^\]]*)\]\(([^)#]*)[^)]*\)")


def advice_for(topics: Iterable[str]) -> dict[str, list[str]]:
    """Return the paragraphs of docs/warnings.md under each of these topics."""
    page = (bundle_root() / "docs" / "warnings.md").read_text(encoding="utf-8")
    sections = {}
    for section in _LINK.sub(r"\1 (docs/\2)", page).split("\n## ")[1:]:
        title, *paragraphs = (" ".join(part.split()) for part in section.split("\n\n"))
        sections[title.lower()] = list(filter(None, paragraphs))
    return {topic: sections[topic] for topic in topics if topic in sections}
