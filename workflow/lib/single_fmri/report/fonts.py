"""Drawing names in scripts that matplotlib's own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from single_fmri.tables.text_files import listed

OWN_FONT = "DejaVu Sans"


def use_fallbacks(figure: Figure) -> str:
    """Give each text the installed fonts that it needs. Return `lacking_fonts` of all its texts."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    for text in texts:
        if others := sorted(set(filter(None, map(_family_of, text.get_text()))) - {OWN_FONT}):
            text.set_fontfamily([OWN_FONT, *others])
    return lacking_fonts(text.get_text() for text in texts)


def lacking_fonts(names: Iterable[str]) -> str:
    """Say which names no installed font can draw, if there are any."""
    boxed = [name for name in dict.fromkeys(names) if not all(map(_family_of, name))]
    return (
        f"No installed font can draw {listed(boxed, 3)}, so PNG figures and movies show boxes "
        "there. The SVG figures keep the text."
    ) * bool(boxed)


@cache
def _family_of(character: str) -> str | None:
    if character.isascii() or not character.isprintable() or _own().get_char_index(ord(character)):
        return OWN_FONT
    for font in _installed():
        if font.get_char_index(ord(character)):
            # It may be newer than matplotlib's list of fonts.
            font_manager.fontManager.addfont(str(font.fname))
            return font.family_name
    return None


@cache
def _own() -> FT2Font:
    return FT2Font(font_manager.findfont(OWN_FONT))


@cache
def _installed() -> list[FT2Font]:
    """Plain sans-serif faces come first. Matplotlib cannot draw those made of bitmaps."""
    fonts = []
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):
            fonts.append(FT2Font(path))
    usable = [font for font in fonts if font.scalable and not font.num_fixed_sizes]
    usable = [font for font in usable if not font.family_name.startswith("Last Resort")]
    return sorted(usable, key=lambda x: (x.style_name != "Regular", "Sans" not in x.family_name))
