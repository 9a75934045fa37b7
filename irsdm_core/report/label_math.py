"""Mathematics in an author's labels: a small part of TeX that the screen and every file can show.

`marked` puts each $...$ between two characters that no text uses, so a formula stays one word on
its way through legends and notes, and a dollar sign from anywhere else stays a dollar sign.
"""

import html
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from irsdm_core.errors import InputError, shown

_OPEN, _CLOSE, _SPACE = "\ufdd0", "\ufdd1", "\ufdd2"
FORMULA = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
# fmt: off
# TeX's mathematics for each of these characters.
SYMBOLS = {
    **{chr(0x3B1 + at): "\\" * (len(name) > 1) + name for at, name in enumerate(_GREEK.split())},
    "Γ": r"\Gamma", "Δ": r"\Delta", "Θ": r"\Theta", "Λ": r"\Lambda", "Ξ": r"\Xi", "Π": r"\Pi",
    "Σ": r"\Sigma", "Υ": r"\Upsilon", "Φ": r"\Phi", "Ψ": r"\Psi", "Ω": r"\Omega", "µ": r"\mu",
    "ϕ": r"\phi", "ϵ": r"\epsilon", "ϑ": r"\vartheta", "ℓ": r"\ell", "×": r"\times", "±": r"\pm",
    "−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty",
    "→": r"\rightarrow", "∑": r"\sum", "·": r"\cdot", "∈": r"\in", "∼": r"\sim", "∘": r"\circ",
    "⋆": r"\star", "∗": r"\ast", "′": r"\prime", "‖": r"\|", "∂": r"\partial", "∝": r"\propto",
    "≪": r"\ll", "≫": r"\gg",
}
_CHARACTERS = {command: character for character, command in SYMBOLS.items()} | {
    **{f"\\{name}": name for name in ("log", "ln", "exp", "min", "max", "sin", "cos", "det", "Pr")},
    r"\,": " ", r"\;": " ", "\\ ": " ", r"\%": "%", r"\{": "{", r"\}": "}", r"\ldots": "…",
}
_SYNONYMS = {r"\le": r"\leq", r"\ge": r"\geq", r"\ne": r"\neq", r"\to": r"\rightarrow"}
# The commands that take arguments, and what the screen makes of them.
_FORMS = {
    "_": "<sub>{}</sub>", "^": "<sup>{}</sup>", r"\frac": "({})/({})", r"\sqrt": "√({})",
    r"\bar": "{}\u0304", r"\overline": "{}\u0305", r"\hat": "{}\u0302", r"\tilde": "{}\u0303",
    r"\mathbf": "<b>{}</b>", r"\boldsymbol": "<b>{}</b>",
    r"\mathrm": "{}", r"\mathit": "{}", r"\mathcal": "{}", r"\mathbb": "{}",
}
# fmt: on


class Formula(NamedTuple):
    typed: str
    tex: str  # made anew from known parts, so it can run no other command
    html: str


def _formula(typed: str) -> Formula:
    def upright(words: re.Match[str]) -> str:
        return r"\mathrm{" + words[1].replace(" ", "\\ ") + "}"

    source = re.sub(r"\\text(?:rm)?\s*\{([^{}]*)\}", upright, typed)
    source = source.replace("'", r"^\prime ").replace("°", r"^\circ ")
    tokens = deque([*re.findall(r"\\[A-Za-z]+|\\.|\S", source), "}"])

    def refused(reason: str) -> InputError:
        return InputError(f"The mathematics {shown(f'${typed}$')} {reason}.")

    def atom() -> tuple[str, str]:
        token = tokens.popleft()
        token = SYMBOLS.get(token, _SYNONYMS.get(token, token))
        if token == "{":
            tex, screen = group()
            return f"{{{tex}}}", screen
        if token in _FORMS:
            parts = [argument(token) for _ in range(_FORMS[token].count("{}"))]
            tex = token + "".join(f"{{{tex}}}" for tex, _ in parts)
            return tex, _FORMS[token].format(*(screen for _, screen in parts))
        if token in _CHARACTERS:
            return token + (" " if token[1:].isalpha() else ""), _CHARACTERS[token]
        if not re.fullmatch(r"[A-Za-z0-9+=<>()\[\]|/*,.;:!?]", token):
            raise refused(f"has {token}, which irsdm cannot draw")
        return token, html.escape(token)

    def argument(command: str) -> tuple[str, str]:
        if not tokens or tokens[0] in ("}", "_", "^"):
            raise refused(f"has nothing after {command}")
        if tokens[0] != "{":
            return atom()
        tokens.popleft()
        return group()

    def group() -> tuple[str, str]:
        parts, scripts = [], ""
        while tokens and tokens[0] != "}":
            scripts = scripts + tokens[0] if tokens[0] in ("_", "^") else ""
            if len(set(scripts)) < len(scripts):
                raise refused(f"has {scripts[-1]} twice on one symbol")
            parts.append(atom())
        if not tokens:
            raise refused("has a { that is not closed")
        if not parts:
            raise refused("has an empty part")
        tokens.popleft()
        return "".join(tex for tex, _ in parts), "".join(screen for _, screen in parts)

    if len(tokens) > 200:
        raise refused("is too long for a label")
    formula = Formula(typed, *group())
    if tokens:
        raise refused("has a } too many")
    return formula


def marked(label: str) -> str:
    """The label with its $...$ checked and marked as mathematics. \\$ is a dollar sign."""
    parts = re.split(r"(?<!\\)\$", label)
    if len(parts) % 2 == 0:
        raise InputError(f"{shown(label)} has a $ that is not closed. Write \\$ for a dollar sign.")
    parts[::2] = [text.replace(r"\$", "$") for text in parts[::2]]
    parts[1::2] = [_OPEN + re.sub(r"\s", _SPACE, _formula(t).typed) + _CLOSE for t in parts[1::2]]
    return "".join(parts)


def rendered(text: str, words: Callable[[str], str], formula: Callable[[Formula], str]) -> str:
    """The text with its plain parts passed through `words`, and the marked through `formula`."""
    parts = FORMULA.split(text)
    parts[::2] = map(words, parts[::2])
    parts[1::2] = [formula(_formula(typed.replace(_SPACE, " "))) for typed in parts[1::2]]
    return "".join(parts)


def as_typed(text: str) -> str:
    return rendered(text, str, lambda formula: f"${formula.typed}$")


def as_letters(text: str) -> str:
    """Only the characters that a reader sees."""
    return rendered(text, str, lambda formula: html.unescape(re.sub("<.*?>", "", formula.html)))
