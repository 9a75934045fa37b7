"""How far a design may be off, and sizes that are refused before anything is allocated."""

from irsdm_core.errors import InputError

FEASIBILITY_TOLERANCE = 1e-6
MIN_DISTANCE_M = 1e-3
MAX_DISTANCE_M = 1e8
MAX_ELEMENTS = 1_000_000
MAX_ANTENNAS = 1_024
MAX_CHANNEL_ENTRIES = 50_000_000
MAX_OTHER_EVES = 64
MAX_OTHER_BOBS = 31
MAX_OTHER_SURFACES = 15
MAX_GROUP_SIZE = 256
MAX_SINC_ELEMENTS = 4_096
MAX_SWEEP_RUNS = 1_000_000
MAX_SEED = 2**63 - 1
MAX_TEXT_FILE_BYTES = 1_000_000
MAX_ARRAY_FILE_BYTES = 2_000_000_000


def check_sizes(alice: int, elements: int, bob: int, eve: int) -> None:
    """Refuse arrays whose channels would be too large for one draw."""
    if elements > MAX_ELEMENTS:
        raise InputError(f"irs_elements is {elements:,}; the limit is {MAX_ELEMENTS:,}.")
    for node, antennas in (("alice", alice), ("bob", bob), ("eve", eve)):
        if antennas > MAX_ANTENNAS:
            raise InputError(f"{node}_antennas is {antennas:,}; the limit is {MAX_ANTENNAS:,}.")
    check_entries(elements * (alice + bob + eve) + alice * (bob + eve))


def check_entries(entries: int) -> None:
    if entries > MAX_CHANNEL_ENTRIES:
        raise InputError(
            f"The channels would hold {entries:,} entries a draw; the limit is "
            f"{MAX_CHANNEL_ENTRIES:,}. Lower irs_elements, irs_group_size, the antenna counts or "
            "the number of receivers."
        )
