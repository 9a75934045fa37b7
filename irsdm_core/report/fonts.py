"""Fonts for every letter of a figure, and word of any letter that has none."""

import base64
import functools
import io
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib import font_manager

from irsdm_core.report.shapes import PRINT_FONT

# These ship with matplotlib.
_OWN = (PRINT_FONT, "DejaVuSerif.ttf", "DejaVuSans.ttf")


class Font(NamedTuple):
    family: str
    path: str
    letters: frozenset[int]
    is_truetype: bool


@functools.cache
def _font(path: str) -> Font | None:
    """None for a font that is unreadable, bold, slanted, or made of pictures."""
    with suppress(Exception), TTFont(path, fontNumber=0, lazy=True) as font:
        family = font_manager.get_font(path).family_name
        is_outline = ("glyf" in font or "CFF " in font) and not {"CBDT", "sbix"} & set(font.keys())
        if is_outline and not font["head"].macStyle & 3 and "lastresort" not in family.lower():
            return Font(family, path, frozenset(font.getBestCmap()), "glyf" in font)
    return None


@functools.cache
def _installed() -> list[Font]:
    fonts = filter(None, map(_font, sorted(font_manager.findSystemFonts())))
    return sorted(fonts, key=lambda font: not font.is_truetype)


def fonts_for(text: str) -> tuple[list[Font], str]:
    """The fonts to use, in order, and the letters that no font on this machine has."""
    own = [_font(str(Path(mpl.get_data_path(), "fonts", "ttf", name))) for name in _OWN]
    chosen: list[Font] = []
    missing = {ord(letter) for letter in text if not letter.isspace()}
    for font in filter(None, own):
        if not chosen or missing & font.letters:
            chosen.append(font)
        missing -= font.letters
    while missing and _installed():
        best = max(_installed(), key=lambda font: len(missing & font.letters))
        if not missing & best.letters:
            break
        if all(known.fname != best.path for known in font_manager.fontManager.ttflist):
            font_manager.fontManager.addfont(best.path)  # newer than matplotlib's list
        chosen.append(best)
        missing -= best.letters
    return chosen, "".join(map(chr, sorted(missing)))


def missing_letters_note(text: str) -> str | None:
    if not (missing := fonts_for(text)[1]):
        return None
    return (
        f"No font on this machine has {missing[:20]!r}, so the PDF cannot show that text. "
        "Install one that does, such as WenQuanYi Micro Hei for Chinese, or rename the label."
    )


def with_fonts(svg: bytes, fonts: list[Font], text: str) -> bytes:
    """Embed the glyphs in use, so that the text stays text everywhere."""
    faces = ""
    for family, path, _, _ in fonts:
        font, buffer = TTFont(path, fontNumber=0, recalcTimestamp=False), io.BytesIO()
        options = subset.Options()
        options.drop_tables += ["FFTM", "MATH", "feat", "morx", "BDF "]
        subsetter = subset.Subsetter(options)
        subsetter.populate(text=text)
        subsetter.subset(font)
        font.save(buffer)
        data = base64.b64encode(buffer.getvalue()).decode()
        faces += f"@font-face {{font-family: '{family}'; src: url(data:font/ttf;base64,{data})}}"
    return svg.replace(b"</style>", f"{faces}</style>".encode(), 1)
