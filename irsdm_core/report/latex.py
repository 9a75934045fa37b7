"""Text for LaTeX. Nothing that a user typed is read as a command."""

import re
import unicodedata
import warnings

from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.report.label_math import SYMBOLS, rendered

# fmt: off
_MATH = SYMBOLS | {
    "°": r"^\circ", "√": r"\surd", "∑": r"\Sigma", "′": "'", "ₛ": "_s",
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
# LaTeX's default font encoding lacks these, so each is fetched from T1.
_IN_T1 = {
    "«": "guillemotleft", "»": "guillemotright", "‹": "guilsinglleft", "›": "guilsinglright",
    "„": "quotedblbase", "‚": "quotesinglbase", '"': "textquotedbl", "Ð": "DH", "ð": "dh",
    "Þ": "TH", "þ": "th", "Đ": "DJ", "đ": "dj", "Ŋ": "NG", "ŋ": "ng",
}
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"${command}$" for character, command in _MATH.items()},
    **{character: rf"\UseTextSymbol{{T1}}{{\{name}}}" for character, name in _IN_T1.items()},
    **{
        character: rf"{{\fontencoding{{T1}}\selectfont\k{{{base}}}}}"
        for character, base in zip("ĄąĘęĮįǪǫŲų", "AaEeIiOoUu", strict=True)
    },
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "`": r"\textasciigrave{}", "–": "--", "…": r"\ldots{}", "∶": ":",
}
# fmt: on
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_NOT_IN_PDFLATEX = re.compile("[ĦħĸĿŀŉŦŧſ]|[^\0-\u017fǍ-ǔȘ-ț‐-―‘’“”†‡•‰€№™←↑↓]")


def latex_text(text: object) -> str:
    return rendered(str(text), _words, lambda formula: f"{{${formula.tex}$}}")


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFC", re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text))
    lowered = str.maketrans(_RAISED, "-0123456789")

    def escaped(found: re.Match[str]) -> str:
        if found[0][0] in _RAISED:
            return f"$^{{{found[0].translate(lowered)}}}$"
        return "-{}" if found[1] else _ESCAPES.get(found[0], found[0])

    return re.sub(f"[{_RAISED}]+|(-(?=-))|.", escaped, plain)


def engine_note(source: str) -> str | None:
    """A warning, if the source has letters that stop pdfLaTeX."""
    if not (letters := "".join(dict.fromkeys(_NOT_IN_PDFLATEX.findall(source)))):
        return None
    return (
        f"pdfLaTeX cannot set {letters[:20]!r}. The .tex file needs XeLaTeX or LuaLaTeX with a "
        "font for that text, or CJKutf8."
    )


def engine_comment(source: str) -> list[str]:
    """Comments on what the source needs. A letter that stops pdfLaTeX also gives a warning."""
    comments = []
    if re.search(r"\\mathbb|\\boldsymbol", source):
        comments.append(r"% Needs \usepackage{amsmath,amssymb}.")
    if note := engine_note(source):
        warnings.warn(note, IgnoredInputWarning, stacklevel=2)
        comments.append(f"% {note}")
    return comments
