"""What goes with what. The manual's table is written from this, and all else is refused."""

from collections.abc import Callable

from irsdm_core.errors import InputError
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.surfaces.choice import MODES

# Each part of the model: the field that brings it in, and whether a scenario has it.
PARTS: dict[str, tuple[str, Callable[[Declarations], object]]] = {
    "Reflect only": ("irs_mode", lambda s: s.irs_mode == "reflect"),
    "STAR": ("irs_mode", lambda s: not MODES[s.irs_mode].is_diagonal),
    "Beyond-diagonal": ("irs_group_size", lambda s: s.irs_group_size > 1),
    "Several surfaces": ("other_surfaces", lambda s: s.other_surfaces),
    "Discrete phases": ("phase_bits", lambda s: s.phase_bits),
    "Lossy": ("irs_min_amplitude", lambda s: s.irs_min_amplitude < 1),
    "Active": ("irs_power_dbm", lambda s: s.irs_power_dbm is not None),
    "Eve's region": (
        "eve_angle_spread_deg or eve_distance_spread_m",
        lambda s: s.eve_angle_spread_deg or s.eve_distance_spread_m,
    ),
}
_NO_MODEL = "there is no agreed model of that"
CLASHES = {
    ("Reflect only", "STAR"): "a surface has one mode",
    ("STAR", "Beyond-diagonal"): "connected STAR elements are not modelled",
    **{
        (kind, real): _NO_MODEL
        for kind in ("STAR", "Beyond-diagonal")
        for real in ("Lossy", "Active")
    },
    ("Beyond-diagonal", "Discrete phases"): "a block has no phases of its own to round",
    ("Several surfaces", "Active"): "each would need a budget of its own",
    ("Several surfaces", "Eve's region"): "the search does not follow each path's own phase",
}


def check_combinations(scenario: Declarations) -> None:
    present = {name for name, (_, is_in) in PARTS.items() if is_in(scenario)}
    for names, reason in CLASHES.items():
        if present.issuperset(names):
            one, other = (f"{name} ({PARTS[name][0]})" for name in names)
            other = other if other.startswith(("Eve", "STAR")) else other[0].lower() + other[1:]
            raise InputError(f"{one} does not go with {other}: {reason}.")
