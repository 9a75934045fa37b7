"""Which links a set of variables holds, and the variable that stands for each."""

import re
from collections.abc import Mapping, Sequence

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.lookup import MissingVariableError
from irsdm_core.files.mapping import Pick, parse_pick
from irsdm_core.files.variables import Variable
from irsdm_core.model.limits import MAX_OTHER_EVES
from irsdm_core.model.links import LINKS, eve_links

ABSENT = "0"
_NUMBERED = re.compile(r"(?:(alice)|irs)_eve_?([0-9]{1,9})", re.IGNORECASE)


def pick_links(
    variables: Sequence[Variable], mapping: Mapping[str, str]
) -> tuple[tuple[str, ...], dict[str, Pick]]:
    """Every link's name, in order, and a pick for each that is not absent."""
    stated = _stated(mapping)
    picks = {
        link: _pick(link, stated, stated.get(link, link), variables)
        for link in LINKS
        if stated.get(link) != ABSENT
    }
    # Another struct may hold another set of channels.
    homes = {"", *(pick.variable.parent for pick in picks.values())}
    further = [(v, found[1]) for v in variables if (found := further_link(v.leaf))]
    texts = {link: v.name for v, link in further if v.parent in homes}
    texts |= stated
    absent = {link for link, text in texts.items() if text == ABSENT}
    numbers = {found[0] for link in texts.keys() - absent if (found := further_link(link))}
    links = (*LINKS, *_further_links(max(numbers, default=1), texts, absent))
    for link in (link for link in links if link not in absent and link not in LINKS):
        picks[link] = _pick(link, stated, texts[link], variables)
    # An eavesdropper who went unread would make every secrecy rate too high.
    accounted = {variable.leaf for pick in picks.values() for variable in pick.variables}
    accounted |= {variable.leaf for variable, link in further if link in absent}
    for variable in variables:
        if _NUMBERED.fullmatch(variable.leaf) and variable.leaf not in accounted:
            raise InputError(
                f"{variable} is named like an eavesdropper's link, but no link reads it. The first "
                "Eve's are alice_eve and irs_eve, then come alice_eve_2 and irs_eve_2. Map a link "
                "to it, or rename it."
            )
    return links, picks


def _pick(link: str, stated: Mapping[str, str], text: str, variables: Sequence[Variable]) -> Pick:
    try:
        return parse_pick(text, variables)
    except MissingVariableError as error:
        can_map = link not in stated and any(not variable.problem for variable in variables)
        hint = f" Map a variable to it, or {link}=0 if there is no such path." * can_map
        raise MissingVariableError(f"{link}: {error}{hint}") from None
    except InputError as error:
        raise InputError(f"{link}: {error}") from None


def further_link(name: str) -> tuple[int, str] | None:
    """The eavesdropper's number and the link's own name, for alice_eve_2, irs_eve2 and so on."""
    match = _NUMBERED.fullmatch(name)
    if match is None or (number := int(match[2])) < 2:
        return None
    return number, eve_links(number)[0 if match[1] else 1]


def _stated(mapping: Mapping[str, str]) -> dict[str, str]:
    stated: dict[str, str] = {}
    for name, text in mapping.items():
        further = further_link(str(name))
        if name not in LINKS and further is None:
            raise unknown_name("link", name, (*LINKS, *eve_links(2)))
        link = further[1] if further else name
        if link in stated:
            raise InputError(f"The link {link} is mapped twice.")
        stated[link] = str(text).strip()
    return stated


def _further_links(last: int, texts: Mapping[str, str], absent: set[str]) -> list[str]:
    if last - 1 > MAX_OTHER_EVES:
        raise InputError(
            f"The links go up to Eve {last:,}, but at most {MAX_OTHER_EVES} may follow the first."
        )
    links: list[str] = []
    for number in range(2, last + 1):
        pair = eve_links(number)
        if all(link in absent or link not in texts for link in pair):
            raise InputError(
                f"There are links of Eve {last}, but neither {pair[0]} nor {pair[1]}. Number the "
                "further eavesdroppers from 2, without a gap."
            )
        if missing := [link for link in pair if link not in texts]:
            raise InputError(
                f"Eve {number} has half of her links: {missing[0]} is missing. Add it, or map it "
                f"as {missing[0]}=0 if there is no such path."
            )
        links += pair
    return links
