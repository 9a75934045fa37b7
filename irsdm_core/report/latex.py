"""Text for LaTeX. Nothing that a user typed is read as a command."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_MATH = {
    **{chr(0x3B1 + at): "\\" * (len(name) > 1) + name for at, name in enumerate(_GREEK.split())},
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", (f"\\{name}" for name in (
        "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
    )), strict=True)),
    "µ": r"\mu", "ϕ": r"\phi", "ϵ": r"\epsilon", "×": r"\times", "°": r"^\circ", "±": r"\pm",
    "−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty",
    "→": r"\rightarrow", "√": r"\surd", "∑": r"\Sigma", "·": r"\cdot", "ₛ": "_s",
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}  # fmt: skip
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"${command}$" for character, command in _MATH.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "`": r"\textasciigrave{}", "–": "--", "…": r"\ldots{}", "∶": ":",
}  # fmt: skip
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def latex_text(text: object) -> str:
    plain = unicodedata.normalize("NFC", re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(text)))
    lowered = str.maketrans(_RAISED, "-0123456789")

    def escaped(found: re.Match[str]) -> str:
        if found[0][0] in _RAISED:
            return f"$^{{{found[0].translate(lowered)}}}$"
        return "-{}" if found[1] else _ESCAPES.get(found[0], found[0])

    return re.sub(f"[{_RAISED}]+|(-(?=-))|.", escaped, plain)


def engine_comment(source: str) -> list[str]:
    """A line of warning, if the source has letters that pdfLaTeX's own fonts lack."""
    is_foreign = any(letter > "\u017f" and letter not in "‘’“”—" for letter in source)
    return [
        "% Has non-Latin text: use XeLaTeX or LuaLaTeX with a font for it, or CJKutf8."
    ] * is_foreign
