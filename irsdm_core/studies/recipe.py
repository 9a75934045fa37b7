"""A sweep's recipe: all that is needed to compute it again."""

import itertools
import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pydantic_core import PydanticUndefined as _REQUIRED

from irsdm_core.analysis.replaced import warn_of_replaced
from irsdm_core.errors import IgnoredInputWarning, InputError, shown, unknown_name
from irsdm_core.files.ranges import expand_values
from irsdm_core.model.channel.channel_models import with_model_options
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import check_inputs
from irsdm_core.model.channel.randomness import checked_seed
from irsdm_core.model.scenario.limits import MAX_SWEEP_RUNS
from irsdm_core.model.scenario.scenario import FIELDS, INPUT_FIELDS, Scenario, checked_value
from irsdm_core.model.scenario.solvable import check_request
from irsdm_core.runs.default_schemes import default_schemes
from irsdm_core.runs.identity import digest
from irsdm_core.runs.schemes import Scheme, SchemeText, option_names, parse_schemes, scheme_texts
from irsdm_core.runs.stored_scenarios import canonical, scenario_from
from irsdm_core.studies.model_axes import settle_models
from irsdm_core.studies.pairing import Points, paired_columns

# The fields that take their values together: one alone, or the paired ones.
Axis = tuple[str, ...]
# The lists of further receivers, and the name by which a sweep may count each instead.
COUNTS = {"other_eves": "eve_count", "other_bobs": "bob_count"}
_RECEIVERS = {"eve_count": "eavesdroppers", "bob_count": "Bobs"}
Figures = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Recipe:
    """Every combination of `vary`, for each solver, with seeds seed ... seed + draws - 1.

    The fields in `paired` are one axis: their lists in `vary` are read side by side.
    `figures` holds the kept figures, by name. They have no bearing on any run.
    """

    scenario: dict[str, Any]
    solvers: list[str]
    vary: dict[str, list[Any]]
    draws: int
    seed: int
    channels: list[str]  # one stored draw's key for each draw, or none
    paired: list[str] = field(default_factory=list)
    figures: Figures = field(default_factory=dict, compare=False)

    @classmethod
    def from_json(cls, text: str) -> "Recipe":
        return cls(**json.loads(text))

    def to_json(self) -> str:
        parts = asdict(self)
        for name in ("paired", "figures"):
            if not parts[name]:  # the default name is a hash of this text
                del parts[name]
        return json.dumps(parts)

    def axis_of(self, name: str) -> Axis:
        return tuple(self.paired) if name in self.paired else (name,)

    @property
    def axes(self) -> list[Axis]:
        return list(dict.fromkeys(map(self.axis_of, self.vary)))

    def steps(self, axis: Axis) -> list[tuple[Any, ...]]:
        """The axis's values, with one entry for each of its fields."""
        return list(zip(*(self.vary[name] for name in axis), strict=True))

    def without_repeats(self) -> "Recipe":
        vary: dict[str, list[Any]] = {}
        for axis in self.axes:
            columns = zip(*_distinct(self.steps(axis)), strict=True)
            vary.update(zip(axis, map(list, columns), strict=True))
        return replace(self, vary={name: vary[name] for name in self.vary})

    @property
    def base(self) -> Scenario:
        """The scenario that the varied values are laid over."""
        return scenario_from(canonical(self.scenario))

    @property
    def channel_models(self) -> list[str]:
        labels = self.vary.get("channel_model", [self.scenario.get("channel_model")])
        own = (SchemeText.of(text).fields.get("channel_model") for text in self.solvers)
        return [label for label in (*labels, *own) if label not in (None, "unset")]

    @property
    def run_count(self) -> int:
        points = math.prod(len(self.vary[axis[0]]) for axis in self.axes)
        return points * len(self.solvers) * self.draws

    @property
    def default_name(self) -> str:
        """The same recipe always gets the same name, so repeating a command resumes it."""
        subject = " × ".join(map(" with ".join, self.axes)) or f"{self.draws} draws"
        return f"{subject} ({digest(replace(self, figures={}).to_json())[:6]})"

    def points(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        """Each combination of the varied values, with its scenario."""
        base = self.base
        names = [name for axis in self.axes for name in axis]
        for steps in itertools.product(*map(self.steps, self.axes)):
            values = dict(zip(names, itertools.chain(*steps), strict=True))
            point = {name: values[name] for name in self.vary}
            fields = {name: value for name, value in point.items() if name in INPUT_FIELDS}
            if base.bob_weights and "bob_weights" not in fields and "other_bobs" in fields:
                kept = tuple(map(tuple, fields["other_bobs"]))
                if kept == base.other_bobs[: len(kept)]:  # the Bobs who stay keep their weights
                    fields["bob_weights"] = base.bob_weights[: len(kept) + 1]
            with _at(point):
                scenario = with_model_options(base.replace(**fields), point)
            yield point, scenario

    def problems(
        self, schemes: Sequence[Scheme]
    ) -> Iterator[tuple[dict[str, Any], Scenario, dict[str, Scheme]]]:
        """Each point with each scenario that is solved there, and the schemes that solve it.

        They have the point's options, under their texts in the recipe.
        """
        texts = [scheme.label for scheme in schemes]
        for point, shared in self.points():
            options = {name: value for name, value in point.items() if name not in INPUT_FIELDS}
            solving: dict[Scenario, dict[str, Scheme]] = {}
            for text, scheme in zip(texts, schemes, strict=True):
                with _at(point):
                    own = scheme.scenario(shared, bool(self.channels))
                solving.setdefault(own, {})[text] = (
                    scheme.with_options(options) if options else scheme
                )
            for scenario, group in solving.items():
                yield point, scenario, group

    def joined(self, other: "Recipe") -> "Recipe | None":
        """One recipe that covers both, or None if they are different studies."""
        shorter, longer = sorted((self.channels, other.channels), key=len)
        if (
            canonical(self.scenario) != canonical(other.scenario)
            or (self.seed, set(self.vary)) != (other.seed, set(other.vary))
            or set(self.paired) != set(other.paired)
            or longer[: len(shorter)] != shorter
            or bool(shorter) != bool(longer)
        ):
            return None
        return replace(
            self,
            solvers=_distinct(self.solvers + other.solvers),
            vary={name: values + other.vary[name] for name, values in self.vary.items()},
            draws=max(self.draws, other.draws),
            channels=longer,
            figures=_joined_figures(self.figures, other.figures),
        ).without_repeats()

    def beyond(self, other: "Recipe") -> tuple[list[str], list[tuple[str, Any]]]:
        """The solvers, and the (axis, value) pairs, that `other` lacks. It has the same axes."""
        theirs = {axis: set(map(canonical, other.steps(axis))) for axis in self.axes}
        return [label for label in self.solvers if label not in other.solvers], [
            (", ".join(axis), step if len(axis) > 1 else step[0])
            for axis in self.axes
            for step in self.steps(axis)
            if canonical(step) not in theirs[axis]
        ]

    def check(self, channels: Sequence[Channels] = ()) -> None:
        """Refuse a sweep that is too large, or that has an invalid point, before storing any."""
        _check_size(self.run_count)
        kinds = {(len(draw.bobs), len(draw.eves)): draw for draw in channels}.values()
        for point, scenario, _ in self.problems(parse_schemes(self.solvers)):
            with _at(point):
                for draw in kinds if self.channels else [None]:
                    check_request(scenario, draw)


@contextmanager
def _at(point: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = ", ".join(f"{name}={value}" for name, value in point.items())
        raise InputError(f"At {where}: {error}" if where else str(error)) from None


def join_stored(first: str, second: str) -> str | None:
    joined = Recipe.from_json(first).joined(Recipe.from_json(second))
    return None if joined is None else joined.to_json()


def _joined_figures(ours: Figures, theirs: Figures) -> Figures:
    """Ours stand. One of theirs that has the name of another chart of ours is numbered."""

    def subject(kept: dict[str, Any]) -> list[Any]:
        return [kept.get(key) for key in ("chart", "x", "y", "scheme", "baseline")]

    added: Figures = {}
    for name, kept in theirs.items():
        names = itertools.chain([name], (f"{name} ({copy})" for copy in itertools.count(2)))
        free = next(n for n in names if subject((added | ours).get(n, kept)) == subject(kept))
        added[free] = kept if free == name else kept | {"name": free}
    return added | ours


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list({canonical(value): value for value in values}.values())


def _check_size(runs: int) -> None:
    if runs > MAX_SWEEP_RUNS:
        raise InputError(
            f"The sweep has {runs:,} runs; the limit is {MAX_SWEEP_RUNS:,}. "
            "Use fewer values, solvers or draws."
        )


def make_recipe(
    scenario: Scenario,
    solvers: str | Iterable[str] | None = None,
    vary: Mapping[str, Any] | None = None,
    draws: Any = None,
    seed: Any = 0,
    channels: Sequence[Channels] = (),
    options: Mapping[str, Any] | None = None,
    points: Points | None = None,
) -> Recipe:
    """A validated recipe. With imported channels, `draws` defaults to all of them."""
    for draw in channels if channels else [None]:
        check_inputs(scenario, draw)
    draws = _checked_draws(draws, len(channels))
    columns = paired_columns(points)
    if both := [name for name in vary or {} if name in columns]:
        raise InputError(f"{both[0]} is in both points and vary. Keep one.")
    axes = columns | {name: expand_values(name, values) for name, values in (vary or {}).items()}
    for crowd in (crowd for crowd, count in COUNTS.items() if count in axes):
        axes = _with_growing_crowd(axes, crowd, scenario, bool(channels))
    if solvers is None:
        solvers = default_schemes(scenario, next(iter(channels), None), axes)
    solvers, options = scheme_texts(solvers), options or {}
    of_models: set[str] = set()
    if not channels:
        scenario, axes, of_models = settle_models(scenario, axes, solvers, options)
    schemes = parse_schemes(solvers, {n: v for n, v in options.items() if n not in of_models})
    paired = list(axes)[: len(columns)] if len(columns) > 1 else []
    sizes = [len(values) for name, values in axes.items() if name not in paired[1:]]
    _check_size(math.prod(sizes) * len(schemes) * draws)
    seed = checked_seed(seed)
    checked_seed(seed + draws - 1)
    if channels:
        if any(draw.sizes() != channels[0].sizes() for draw in channels):
            raise InputError("Every draw of the channels must have the same sizes.")
        warn_of_replaced(scenario, channels[0])
        scenario = channels[0].fit(scenario)
        for name in axes:
            if name in INPUT_FIELDS and (name not in FIELDS or FIELDS[name].geometric):
                raise InputError(f"{name} cannot vary: imported channels replace the geometry.")
    axes = {name: _typed(name, values, schemes, of_models) for name, values in axes.items()}
    keys = [draw.content_key for draw in channels[:draws]]
    labels = _distinct(_without_varied_options(scheme, axes).label for scheme in schemes)
    for name in (name for name in axes if all(name in scheme.fields for scheme in schemes)):
        raise InputError(f"{name} cannot vary, since every scheme sets its own.")
    recipe = Recipe(scenario.changes(), labels, axes, draws, seed, keys, paired)
    recipe = Recipe.from_json(recipe.without_repeats().to_json())
    recipe.check(channels[:draws])
    return recipe


def _without_varied_options(scheme: Scheme, axes: Mapping[str, Any]) -> Scheme:
    """Its text must not name a value that the sweep replaces."""
    varied = [name for name in axes if name in scheme.options]
    varied = [name for name in varied if scheme.solver.options[name].default is not _REQUIRED]
    for name in varied:
        message = f"{name} is varied, so its value in {scheme.label} is ignored."
        warnings.warn(message, IgnoredInputWarning, stacklevel=5)
    return replace(scheme, options={n: v for n, v in scheme.options.items() if n not in varied})


def checked_count(name: str, value: Any, most: int | None = None) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        count = float(value)
        if count.is_integer() and 1 <= count <= (most or count) and not isinstance(value, bool):
            return int(count)
    top = f" to {most}, the {_RECEIVERS[name]} that the scenario lists" if most else ""
    raise InputError(f"{name} must be a whole number from 1{top}; got {shown(value)}.")


def checked_eve_count(value: Any, most: int | None = None) -> int:
    return checked_count("eve_count", value, most)


def _with_growing_crowd(
    axes: dict[str, list[Any]], crowd: str, scenario: Scenario, imported: bool
) -> dict[str, list[Any]]:
    """Varying a count is varying its list over the first so many of the scenario's."""
    count, others = COUNTS[crowd], getattr(scenario, crowd)
    if imported:
        raise InputError(
            f"{count} cannot vary: imported channels bring their own {_RECEIVERS[count]}."
        )
    if crowd in axes:
        raise InputError(f"Vary {count} or {crowd}, not both.")
    crowds = [others[: checked_count(count, n, len(others) + 1) - 1] for n in axes[count]]
    return dict((crowd, crowds) if name == count else (name, v) for name, v in axes.items())


def _checked_draws(draws: Any, available: int) -> int:
    if draws is None:
        return available or 1
    try:
        count = checked_seed(draws)
    except InputError:
        count = 0
    if count < 1:
        raise InputError(f"draws must be a whole number of at least 1; got {shown(draws)}.")
    if available and count > available:
        raise InputError(f"draws is {count:,}, but the channels hold only {available:,}.")
    return count


def _typed(name: str, values: list[Any], schemes: list[Scheme], settled: set[str]) -> list[Any]:
    """The values as their field holds them, so that 30 and "30.0" are one point."""
    if name in INPUT_FIELDS:
        return [checked_value(name, value) for value in values]
    if name in settled:
        return values
    having = [scheme for scheme in schemes if name in scheme.solver.options]
    if not having:
        raise unknown_name(
            "field or option",
            name,
            {*INPUT_FIELDS, *COUNTS.values(), *option_names(schemes), *settled},
        )
    for scheme in having:
        default = scheme.solver.options[name].default
        typed = [scheme.with_options({name: value}).options.get(name, default) for value in values]
    return typed
