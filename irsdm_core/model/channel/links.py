"""The names of the nodes, and of the links between them."""

import re
from functools import partial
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


def numbered(kind: str, number: int) -> str:
    """Nodes of one kind count from 1: eve, eve_2, eve_3, ..."""
    return kind if number == 1 else f"{kind}_{number}"


def links_to(kind: str, number: int = 1) -> tuple[str, str]:
    """The names of a Bob's or an eavesdropper's links from Alice and from the IRS."""
    return f"alice_{numbered(kind, number)}", f"irs_{numbered(kind, number)}"


eve_node, eve_links = partial(numbered, "eve"), partial(links_to, "eve")


def ends_of(link: str) -> Ends:
    """For one of the five links, or a further receiver's."""
    if link not in ENDS and (further := re.fullmatch(r"(alice|irs)_((?:bob|eve)_\d+)", link)):
        return Ends(*further.groups())
    return ENDS[link]


def kind_of(node: str) -> str:
    return node.partition("_")[0]


def node_label(node: str) -> str:
    kind, _, number = node.partition("_")
    return f"{NODES[kind]} {number}".strip()


def link_label(link: str) -> str:
    return "–".join(map(node_label, ends_of(link)))
