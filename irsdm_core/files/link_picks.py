"""Which links a set of variables holds, and the variable that stands for each."""

import re
from collections.abc import Mapping, Sequence

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.array_files import Variable
from irsdm_core.files.mapping import Pick, parse_pick
from irsdm_core.model.limits import MAX_OTHER_EVES
from irsdm_core.model.links import LINKS, eve_links

ABSENT = "0"
_NUMBERED = re.compile(r"(?:(alice)|irs)_eve_?([0-9]{1,9})", re.IGNORECASE)


def pick_links(
    variables: Sequence[Variable], mapping: Mapping[str, str]
) -> tuple[tuple[str, ...], dict[str, Pick]]:
    """Every link's name, in order, and a pick for each that is not absent."""
    stated = _stated(mapping)
    further = {v.name: found for v in variables if (found := _further_link(v.name))}
    texts = {link: link for link in LINKS} | {link: name for name, (_, link) in further.items()}
    texts |= stated
    absent = {link for link, text in texts.items() if text == ABSENT}
    numbers = {found[0] for link in texts.keys() - absent if (found := _further_link(link))}
    links = (*LINKS, *_further_links(max(numbers, default=1), texts, absent))
    picks = {}
    for link in (link for link in links if link not in absent):
        try:
            picks[link] = parse_pick(texts[link], variables)
        except InputError as error:
            hint = "" if link in stated else f" Map one to it, as in {link}=H."
            raise InputError(f"{link}: {error}{hint if 'missing' in str(error) else ''}") from None
    # An eavesdropper who went unread would make every secrecy rate too high.
    accounted = {pick.variable.name for pick in picks.values()}
    accounted |= {name for name, (_, link) in further.items() if link in absent}
    for variable in variables:
        if _NUMBERED.fullmatch(variable.name) and variable.name not in accounted:
            raise InputError(
                f"{variable} is named like an eavesdropper's link, but no link reads it. The first "
                "Eve's are alice_eve and irs_eve, then come alice_eve_2 and irs_eve_2. Map a link "
                "to it, or rename it."
            )
    return links, picks


def _further_link(name: str) -> tuple[int, str] | None:
    """The eavesdropper's number and the link's own name, for alice_eve_2, irs_eve2 and so on."""
    match = _NUMBERED.fullmatch(name)
    if match is None or (number := int(match[2])) < 2:
        return None
    return number, eve_links(number)[0 if match[1] else 1]


def _stated(mapping: Mapping[str, str]) -> dict[str, str]:
    stated: dict[str, str] = {}
    for name, text in mapping.items():
        further = _further_link(str(name))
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
