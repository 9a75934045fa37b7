"""Which links a set of variables holds, and the variable that stands for each."""

import re
from collections.abc import Mapping, Sequence

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.lookup import MissingVariableError
from irsdm_core.files.mapping import Pick, parse_pick
from irsdm_core.files.variables import Variable
from irsdm_core.model.channel.links import LINKS, NODES, links_to
from irsdm_core.model.scenario.limits import MAX_OTHER_BOBS, MAX_OTHER_EVES

ABSENT = "0"
_NUMBERED = re.compile(r"(alice|irs)_(eve|bob)_?([0-9]{1,9})", re.IGNORECASE)
_MOST_OTHERS = {"eve": MAX_OTHER_EVES, "bob": MAX_OTHER_BOBS}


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
    links = (*LINKS, *_further_links("eve", texts, absent), *_further_links("bob", texts, absent))
    for link in (link for link in links if link not in absent and link not in LINKS):
        picks[link] = _pick(link, stated, texts[link], variables)
    # A receiver who went unread would make every secrecy rate wrong.
    accounted = {variable.leaf for pick in picks.values() for variable in pick.variables}
    accounted |= {variable.leaf for variable, link in further if link in absent}
    for variable in variables:
        if (match := _NUMBERED.fullmatch(variable.leaf)) and variable.leaf not in accounted:
            kind = match[2].lower()
            first, second = (" and ".join(links_to(kind, number)) for number in (1, 2))
            raise InputError(
                f"{variable} is named like a receiver's link, but no link reads it. The first "
                f"{NODES[kind]}'s are {first}, then come {second}. Map a link to it, or rename it."
            )
    return links, picks


def _pick(link: str, stated: Mapping[str, str], text: str, variables: Sequence[Variable]) -> Pick:
    try:
        return parse_pick(text, variables)
    except MissingVariableError as error:
        can_map = link not in stated and any(not variable.problem for variable in variables)
        hint = f" Map a variable to it, or {link}=0 if there is no such path." if can_map else ""
        raise MissingVariableError(f"{link}: {error}{hint}") from None
    except InputError as error:
        raise InputError(f"{link}: {error}") from None


def further_link(name: str) -> tuple[int, str] | None:
    """The receiver's number and the link's own name, for alice_eve_2, irs_bob2 and so on."""
    match = _NUMBERED.fullmatch(name)
    if match is None or (number := int(match[3])) < 2:
        return None
    return number, f"{match[1]}_{match[2]}_{number}".lower()


def _stated(mapping: Mapping[str, str]) -> dict[str, str]:
    stated: dict[str, str] = {}
    for name, text in mapping.items():
        further = further_link(str(name))
        if name not in LINKS and further is None:
            raise unknown_name("link", name, (*LINKS, *links_to("eve", 2), *links_to("bob", 2)))
        link = further[1] if further else name
        if link in stated:
            raise InputError(f"The link {link} is mapped twice.")
        stated[link] = str(text).strip()
    return stated


def _further_links(kind: str, texts: Mapping[str, str], absent: set[str]) -> list[str]:
    named = (further_link(link) for link in texts.keys() - absent if kind in link)
    last, who = max((found[0] for found in named if found), default=1), NODES[kind]
    if last - 1 > _MOST_OTHERS[kind]:
        raise InputError(
            f"The links go up to {who} {last:,}, but at most {_MOST_OTHERS[kind]} may follow the "
            "first."
        )
    links: list[str] = []
    for number in range(2, last + 1):
        pair = links_to(kind, number)
        if all(link in absent or link not in texts for link in pair):
            raise InputError(
                f"There are links of {who} {last}, but neither {pair[0]} nor {pair[1]}. Number the "
                "further ones from 2, without a gap."
            )
        if missing := [link for link in pair if link not in texts]:
            raise InputError(
                f"{who} {number} has only one link: {missing[0]} is missing. Add it, or map it as "
                f"{missing[0]}=0 if there is no such path."
            )
        links += pair
    return links
