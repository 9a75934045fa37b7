"""The names of the nodes, and of the links between them."""

import re
from typing import NamedTuple

NODES = {"alice": "Alice", "irs": "IRS", "bob": "Bob", "eve": "Eve"}


class Ends(NamedTuple):
    source: str
    target: str


# The order is part of every fading draw, and of the key of imported channels.
ENDS = {
    "alice_irs": Ends("alice", "irs"),
    "alice_bob": Ends("alice", "bob"),
    "alice_eve": Ends("alice", "eve"),
    "irs_bob": Ends("irs", "bob"),
    "irs_eve": Ends("irs", "eve"),
}
LINKS = tuple(ENDS)


def eve_node(number: int) -> str:
    """Eavesdroppers count from 1: eve, eve_2, eve_3, ..."""
    return "eve" if number == 1 else f"eve_{number}"


def eve_links(number: int) -> tuple[str, str]:
    """The names of an eavesdropper's links from Alice and from the IRS."""
    return f"alice_{eve_node(number)}", f"irs_{eve_node(number)}"


def ends_of(link: str) -> Ends:
    """For one of the five links, or a further eavesdropper's."""
    if link not in ENDS and (further := re.fullmatch(r"(alice|irs)_(eve_\d+)", link)):
        return Ends(*further.groups())
    return ENDS[link]


def node_label(node: str) -> str:
    return NODES.get(node) or node.replace("eve_", "Eve ")


def link_label(link: str) -> str:
    return "–".join(map(node_label, ends_of(link)))
