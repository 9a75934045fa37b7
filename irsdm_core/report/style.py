"""Each scheme's one colour, marker and dash, on screen and on paper."""

import functools
import json
import math
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from irsdm_core.errors import InputError
from irsdm_core.model.scenario.places import CROWDS, derived_places
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.plugins.options import label_of
from irsdm_core.runs.schemes import SchemeText
from irsdm_core.studies.results import figure_of


class Style(NamedTuple):
    title: str
    colour: str
    marker: str  # Plotly's name
    dash: str


# Colours that stay apart for colour-blind readers; markers and dashes carry greyscale print.
_BUILT_IN = {
    "gai": Style("GAI", "#2f7ed8", "circle", "solid"),
    "nsp": Style("NSP", "#e06c1f", "square", "dash"),
    "single-cbs": Style("Single CBS", "#14a37f", "diamond", "dashdot"),
    "random-phase": Style("Random phase", "#cc79a7", "triangle-up", "dot"),
    "no-irs": Style("No IRS", "#858c98", "x", "longdash"),
    "joint": Style("Joint", "#8457d6", "star", "solid"),
    "joint-power": Style("Joint + power", "#c99700", "triangle-down", "dash"),
    "robust": Style("Robust", "#d1384b", "pentagon", "dashdot"),
    "joint-an": Style("Joint + AN", "#0b7285", "hexagon", "solid"),
    "random-phase-an": Style("Random phase + AN", "#a61e7a", "triangle-left", "dot"),
    "no-irs-an": Style("No IRS + AN", "#5f6b7a", "cross", "longdash"),
    "sdr": Style("SDR", "#6b9500", "diamond-tall", "dash"),
    "mrt": Style("MRT", "#a0522d", "triangle-right", "dashdot"),
    "mrt-an": Style("MRT + AN", "#e8590c", "diamond-wide", "dash"),
    "zf": Style("ZF", "#5c7cfa", "hexagram", "dot"),
    "wmmse": Style("WMMSE", "#2b8a3e", "star-diamond", "longdash"),
}
# For a value of the option irs: its words, and the baseline whose look it takes.
_RESTRICTIONS = {"none": ("no IRS", "no-irs"), "random": ("random phases", "random-phase")}
_TITLES = {
    "eve_count": "Eavesdroppers",
    "channels_name": "Channel file",
    "channels_key": "Channels' key",
}
# What each list of places holds.
_LISTED = {"other_surfaces": "surface"} | {
    name: "Bob" if "bobs" in name else "Eve" for pair in CROWDS.items() for name in pair
}
_OTHER_COLOURS = ("#17a2b8", "#8c6d31", "#7a9a01", "#b5179e", "#5c7cfa", "#a0522d", "#e8590c")
_OTHER_MARKERS = ("hexagon", "triangle-left", "triangle-right", "cross", "diamond-tall")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
COLOURS = (
    "#d1384b", "#14a37f", "#c99700", "#8457d6", "#17a2b8", "#8c6d31", "#b5179e", "#2f7ed8",
    "#e06c1f", "#6b9500", "#5f6b7a", "#cc79a7", "#0b7285",
)  # fmt: skip
MARKERS = tuple(style.marker for style in _BUILT_IN.values())
GREY, ALERT = "#858c98", "#e0243a"
NODE_COLOURS = {"Alice": "#3556c9", "IRS": "#c99700", "Bob": "#14a37f", "Eve": "#d1384b"}
STREAM_COLOURS = ("#17a2b8", "#b5179e", "#7a9a01", "#8c6d31")
# What it means to leave a field unset, by the end of its name.
_UNSET = {
    "phase_bits": "continuous", "rician_k": "no fading", "irs_power_dbm": "passive",
    "irs_max_gain_db": "no cap", "irs_active_elements": "all", "noise_dbm": "as Bob's",
    "stream_shares": "equal", "channel_model": "geometry", "other_eves": "none",
    "other_bobs": "none", "other_surfaces": "none", "bob_weights": "equal",
    "scene": "no scene", "irs_correlation": "independent", "nakagami_m": "not Nakagami",
    "_paths": "not clustered",
}  # fmt: skip


def stream_colour(index: int) -> str:
    return STREAM_COLOURS[index % len(STREAM_COLOURS)]


@functools.lru_cache(maxsize=1024)
def style_of(scheme: str) -> Style:
    """A scheme has its solver's colour and marker or, if it is restricted, that baseline's."""
    solver, _, rest = scheme.partition(":")
    code = zlib.crc32(solver.encode(errors="replace"))
    style = _BUILT_IN.get(solver) or Style(
        solver, _OTHER_COLOURS[code % 7], _OTHER_MARKERS[code // 7 % 5], DASHES[code // 35 % 5]
    )
    try:
        _, options, fields, label = SchemeText.of(scheme)
        written = label_of("", options).lstrip(":")
    except InputError:  # a chart has added words of its own, such as a version
        options, fields, label, written = {}, {}, "", rest
    words = [own_setting_text(name, value) for name, value in fields.items()]
    if restriction := _RESTRICTIONS.get(str(options.get("irs"))):
        words.insert(0, restriction[0])
        style = _BUILT_IN[restriction[1]]._replace(title=style.title)
        written = label_of("", {n: v for n, v in options.items() if n != "irs"}).lstrip(":")
    if written or fields:
        shift = 1 + zlib.crc32(rest.encode(errors="replace")) % 4
        style = style._replace(dash=DASHES[(DASHES.index(style.dash) + shift) % 5])
    method = f"{style.title} ({written.replace(',', ', ')})" if written else style.title
    return style._replace(title=label or ", ".join([method, *words]))


def own_setting_text(name: str, value: Any) -> str:
    """A field that a scheme sets, in as few words as a legend needs."""
    value = None if value == "unset" else value
    if name == "phase_bits":
        return "continuous phases" if value is None else f"{value}-bit phases"
    if name == "irs_power_dbm":
        return "passive" if value is None else f"active at {value_text(value)} dBm"
    return setting_text(name, float(value) if isinstance(value, int) else value)


def scheme_order(scheme: str) -> tuple[int, str]:
    solver = scheme.partition(":")[0]
    return list(_BUILT_IN).index(solver) if solver in _BUILT_IN else len(_BUILT_IN), scheme


def axis_title(name: str) -> str:
    """A field, metric or option as an axis names it, with its unit."""
    if name in FIELDS:
        return FIELDS[name].title
    return _TITLES.get(name) or figure_of(name, lambda _: ()).title


def split_title(title: str) -> tuple[str, str]:
    """The quantity and its unit, which may be empty."""
    found = re.fullmatch(r"(.*) \((?!the solver's)([^()=]*)\)", title, re.DOTALL)
    return (found[1], found[2]) if found else (title, "")


def level_text(name: str, value: object) -> str:
    """A varied field's value as a tick or a table shows it, where "unset" would say nothing."""
    text = value_text(value)
    if text in ("unset", ""):
        return next((word for end, word in _UNSET.items() if name.endswith(end)), "default")
    if name in (*_LISTED, "bob_weights"):  # as it is typed
        places = re.sub(r"\.0\b", "", text).strip("[]()").split("], [")
        return "; ".join(place.replace(", ", "/") for place in places)
    if name in FIELDS and FIELDS[name].kind is float:
        with suppress(ValueError):  # an axis that includes "unset" is all text
            return value_text(float(text))
    return text


def value_text(value: object) -> str:
    if value is None or value != value or (isinstance(value, tuple) and not value):
        return "unset"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def version_text(version: str) -> str:
    """A hash is cut to a length that people can compare."""
    return re.sub(r"^(?:code|design)-([0-9a-f]{6})[0-9a-f]{10}", r"\1", version)


def setting_text(name: str, value: object) -> str:
    """Such as `M = 30` or `Bob distance = 50 m`."""
    if name in ("eve_count", "bob_count"):
        return f"{value_text(value)} {name[:3].title()}{'' if value == 1 else 's'}"
    if name in _LISTED and (not isinstance(value, str) or value.startswith("[[")):
        return _crowd_text(name, json.loads(value) if isinstance(value, str) else value)
    if name == "channels_name":
        return "geometry" if value is None else str(value)
    if name == "channels_key":
        return f"channels {str(value)[:6]}" if value is not None else ""
    if name == "solver_version":
        return f"version {version_text(str(value))}"
    if name not in FIELDS:
        return f"{name} = {value_text(value)}"
    spec = FIELDS[name]
    if spec.kind in (int, float) and isinstance(
        value, str
    ):  # an axis that includes "unset" is all text
        with suppress(ValueError):
            value = float(value)
    short = {"°": "°", "± °": "°", "± m": " m", "ratio": "", "of P_s": "", "": ""}
    unit = short.get(spec.unit, f" {spec.unit}")
    if spec.unit == "Hz" and isinstance(value, float) and value >= 1e3:
        power = min(int(math.log10(value)) // 3, 4)
        value, unit = value / 1000**power, f" {' kMGT'[power]}Hz"
    unit = "" if value is None or isinstance(value, str) else unit
    return f"{'M' if name == 'irs_elements' else spec.label} = {level_text(name, value)}{unit}"


def _crowd_text(name: str, crowd: Any) -> str:
    kind = _LISTED[name]
    if not crowd:
        return f"no further {kind}s"
    counted = f"1 further {kind}" if len(crowd) == 1 else f"{len(crowd)} further {kind}s"
    if len(crowd) > 2:
        return counted
    unit = " m" if name in CROWDS.values() else "°"
    places = " and ".join(f"({first:g} m, {second:g}{unit})" for first, second, *_ in crowd)
    return f"{counted} at {places}"


def shortlist(items: list[str], most: int = 6) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


def scenario_text(scenario: Scenario, imported: bool = False, varied: Iterable[str] = ()) -> str:
    """One line on how a scenario differs from the nearest preset, but for what a sweep varies."""
    unsaid = {*derived_places(scenario), *varied}
    imported = imported and not scenario.channel_source
    differences = {
        name: [
            setting_text(field, value)
            for field, value in scenario
            if value != getattr(base, field) and field not in unsaid
        ]
        for name, (_, base) in PRESETS.items()
    }
    nearest = "default" if imported else min(differences, key=lambda name: len(differences[name]))
    start = "The paper's default scenario" if nearest == "default" else f"The {nearest} preset"
    changes = f", with {shortlist(differences[nearest])}" if differences[nearest] else ""
    return f"{'Imported channels' if imported else start}{changes}."
