"""Whose each stream is, and what a picture calls it."""

from collections.abc import Sequence

from irsdm_core.errors import InputError, shown
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.links import node_label, numbered
from irsdm_core.model.signal.margin import Decoding
from irsdm_core.model.signal.transmission import Transmission


def bob_label(bob: int) -> str:
    """As on the plan, for a Bob counted from 0."""
    return node_label(numbered("bob", bob + 1))


def checked_bob(draw: Draw, bob: int) -> int:
    if bob not in range(draw.bob_count):
        raise InputError(f"bob must be from 0 to {draw.bob_count - 1}; got {shown(bob)}.")
    return int(bob)


def stream_names(stream_bobs: Sequence[int], bob_count: int) -> list[str]:
    names = []
    for at, bob in enumerate(stream_bobs):
        number = stream_bobs[:at].count(bob) + 1
        if bob_count == 1:
            names.append(f"Stream {number}")
        elif stream_bobs.count(bob) == 1:
            names.append(f"To {bob_label(bob)}")
        else:
            names.append(f"To {bob_label(bob)}, stream {number}")
    return names


def share_of(sent: Transmission, bob: int) -> float:
    """The part of P_s in one Bob's streams."""
    pairs = zip(sent.stream_shares, sent.stream_bobs, strict=True)
    return sum(share for share, owner in pairs if owner == bob)


def decoding_of(draw: Draw, sent: Transmission, bob: int, by_eves: bool) -> Decoding:
    """One Bob's streams, as he or an eavesdropper decodes them."""
    if checked_bob(draw, bob) not in sent.stream_bobs:
        raise InputError(f"This design has no stream for {bob_label(bob)}.")
    return draw.decodings(sent.stream_bobs)[bob + draw.bob_count * by_eves]
