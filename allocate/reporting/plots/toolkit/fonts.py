"""Which installed fonts can draw a text."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

# It ships with matplotlib, so every machine lays out Latin, Greek and Cyrillic alike.
MAIN_FAMILY = "DejaVu Sans"


def families_for(text: str) -> list[str]:
    """The main font, then as many others as the text needs."""
    found = (None if each.isascii() else _family_with(each) for each in text)
    return list(dict.fromkeys([MAIN_FAMILY, *filter(None, found)]))


def missing_glyph_warnings(texts: Iterable[str]) -> list[str]:
    """One warning that names the characters no font has, or none."""
    characters = sorted({each for text in texts if not text.isascii() for each in text})
    missing = [each for each in characters if _is_drawn(each) and _family_with(each) is None]
    if not missing:
        return []
    named = ", ".join(f"{each} (U+{ord(each):04X})" for each in missing[:8])
    more = f" and {len(missing) - 8:,} more" if len(missing) > 8 else ""
    return [
        f"No installed font has {named}{more}, so plots and PDF pages show a box instead. "
        "Install a font that covers the script, such as one of the Noto family."
    ]


def text_width(text: str, size: float) -> float:
    """The points that the longest line takes, kerning aside."""
    return size * max(sum(map(_advance, line)) for line in text.split("\n"))


@cache
def _advance(character: str) -> float:
    font = _font(_family_with(character) or MAIN_FAMILY)
    if font is None or not font.get_char_index(ord(character)):
        return 1.2
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


def _is_drawn(character: str) -> bool:
    return unicodedata.category(character) not in ("Cc", "Cf", "Cs")


@cache
def _family_with(character: str) -> str | None:
    for family in _families():
        if (font := _font(family)) is not None and font.get_char_index(ord(character)):
            return family
    return None


@cache
def _families() -> list[str]:
    # Last Resort claims every character and draws a box; the TeX fonts misplace theirs.
    names = {
        entry.name
        for entry in font_manager.fontManager.ttflist
        if entry.weight in (400, "normal")
        and entry.style == "normal"
        and not entry.name.lstrip(".").startswith(("Last Resort", "LastResort", "cm", "STIXNon"))
    }
    return sorted(
        names, key=lambda name: (name != MAIN_FAMILY, "Sans" not in name, "Mono" in name, name)
    )


@cache
def _font(family: str) -> FT2Font | None:
    try:
        wanted = font_manager.FontProperties(family=[family])
        return font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):
        return None
