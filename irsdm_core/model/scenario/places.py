"""Places given as x and y, and the distances and angles from Alice that follow from them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from irsdm_core.errors import InputError
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.limits import MAX_DISTANCE_M, MIN_DISTANCE_M

Pair = tuple[float, float]
Checker = Callable[[str, Any], Any]

XY = {node: (f"{node}_x_m", f"{node}_y_m") for node in ("alice", "irs", "bob", "eve")}
POLAR = {node: (f"{node}_distance_m", f"{node}_angle_deg") for node in ("irs", "bob", "eve")}
CROWD, CROWD_XY = "other_eves", "other_eves_xy_m"
# Each list of further receivers, and the field that gives it as x and y.
CROWDS = {CROWD: CROWD_XY, "other_bobs": "other_bobs_xy_m"}
_COORDINATES = frozenset([*CROWDS.values(), *(name for node in POLAR for name in XY[node])])


def to_xy(origin: Pair, polar: Pair) -> Pair:
    distance, angle = polar[0], math.radians(polar[1])
    return origin[0] + distance * math.cos(angle), origin[1] + distance * math.sin(angle)


def to_polar(origin: Pair, place: Pair) -> Pair:
    """Rounded, since it goes into a run's key and machines differ in a cosine's last bit."""
    x, y = place[0] - origin[0], place[1] - origin[1]
    return float(f"{math.hypot(x, y):.12g}"), round(math.degrees(math.atan2(y, x)), 10) + 0.0


def derived_places(scenario: Declarations) -> set[str]:
    """The distances and angles that follow from x and y in this scenario."""
    nodes = [node for node in POLAR if getattr(scenario, XY[node][0]) is not None]
    crowds = [polar for polar, xy in CROWDS.items() if getattr(scenario, xy)]
    return {*crowds, *(name for node in nodes for name in POLAR[node])}


class _Places:
    """The places in a mapping of fields whose values are not yet checked."""

    def __init__(self, values: Mapping[str, Any], check: Checker) -> None:
        self.values, self.check = values, check
        self.origin = self.pair(XY["alice"])

    def __getitem__(self, name: str) -> Any:
        return self.check(name, self.values.get(name, Declarations.model_fields[name].default))

    def pair(self, names: tuple[str, str]) -> Any:
        return self[names[0]], self[names[1]]

    def has_xy(self, node: str) -> bool:
        return bool(self.pair(XY[node]) != (None, None))

    def xy(self, node: str) -> Pair:
        """A coordinate that is not given is that of the place at the node's distance and angle."""
        x, y = self.pair(XY[node])
        if x is None or y is None:
            polar = self.pair(POLAR[node])
            digits = 11 - math.floor(math.log10(polar[0]))
            present = [round(at, digits) + 0.0 for at in to_xy(self.origin, polar)]
            return present[0] if x is None else x, present[1] if y is None else y
        return x, y

    def polar(self, place: Pair, source: str) -> Pair:
        polar = to_polar(self.origin, place)
        if not MIN_DISTANCE_M <= polar[0] <= MAX_DISTANCE_M:
            raise InputError(
                f"{source}: ({place[0]:g}, {place[1]:g}) is {polar[0]:g} m from Alice along the "
                f"ground, and must be from {MIN_DISTANCE_M:g} to {MAX_DISTANCE_M:g} m."
            )
        return polar

    def crowd(self, xy: str) -> tuple[Pair, ...]:
        return tuple(self.polar(place, xy) for place in self[xy])


def _agree(given: float, derived: float, is_angle: bool) -> bool:
    if is_angle:
        return abs(math.remainder(given - derived, 360)) <= 1e-7
    return math.isclose(given, derived, rel_tol=1e-9)


def with_places(values: dict[str, Any], check: Checker) -> dict[str, Any]:
    """Complete each place that has an x or a y, and refuse a distance or angle that differs."""
    if _COORDINATES.isdisjoint(values):
        return values
    places, filled = _Places(values, check), dict(values)
    for node in filter(places.has_xy, POLAR):
        place, source = places.xy(node), " and ".join(XY[node])
        polar = places.polar(place, source)
        for name, value, is_angle in zip(POLAR[node], polar, (False, True), strict=True):
            if name in values and not _agree(places[name], value, is_angle):
                raise InputError(
                    f"{name} is {places[name]:.10g}, but {source} give {value:.10g}. "
                    "Give the place in one way only."
                )
        filled.update(zip(XY[node] + POLAR[node], place + polar, strict=True))
    for listed, xy in CROWDS.items():
        if crowd := places.crowd(xy):
            given = places[listed] or crowd
            if len(given) != len(crowd) or not all(
                _agree(one[0], other[0], False) and _agree(one[1], other[1], True)
                for one, other in zip(given, crowd, strict=True)
            ):
                raise InputError(f"{listed} and {xy} list different places. Set only one.")
            filled[listed] = crowd
    return filled


def merge_places(
    base: Mapping[str, Any], changes: Mapping[str, Any], check: Checker
) -> dict[str, Any]:
    """Layer `changes` over `base`. Alice moves first; then the later way to give a place wins,
    and what it leaves unsaid is as in the present place."""
    merged = {**base, **changes}
    if _COORDINATES.isdisjoint(merged):
        return merged
    alice = {name: changes[name] for name in XY["alice"] if name in changes}
    before, new = _Places({**base, **alice}, check), _Places(changes, check)
    for node, polar in POLAR.items():
        names = XY[node]
        if not (new.has_xy(node) or before.has_xy(node)):
            continue
        for name in names + polar:
            merged.pop(name, None)
        if new.has_xy(node) or changes.keys().isdisjoint(names + polar):
            present = dict(zip(names, before.xy(node), strict=True))
            merged |= present | {name: new[name] for name in names if new[name] is not None}
        else:
            merged.update(zip(polar, to_polar(before.origin, before.xy(node)), strict=True))
        merged |= {name: changes[name] for name in polar if name in changes}
    for listed, xy in CROWDS.items():
        if listed not in changes:
            if merged.get(xy) or before[xy]:
                merged.pop(listed, None)
        elif xy not in changes:
            # The first so many of a crowd, as a sweep of its size takes them, keep their x and y.
            count = len(new[listed])
            is_part = _Places(base, check).crowd(xy)[:count] == new[listed]
            merged[xy] = before[xy][:count] if is_part else ()
            if is_part:
                del merged[listed]
    return merged
