"""What an author asks of a figure: what it shows, and how it is finished."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from irsdm_core.errors import InputError, shown
from irsdm_core.model.fields import describe_fields, first_problem

Kind = Literal[
    "mean", "heatmap", "distribution", "outage", "gain", "convergence", "mean-convergence"
]
Against = Literal["iterations", "time"]
Scale = Literal["auto", "linear", "log"]
LegendPlace = Literal[
    "above", "below", "upper-left", "upper-right", "lower-left", "lower-right", "none"
]
_SHAPES = {
    "rename": "a table of names and their new labels",
    "at": "a table of varied fields and their values",
    **dict.fromkeys(("order", "hide", "also"), "a list of names"),
}


class Finish(BaseModel):
    """How any chart is presented. None of it changes a number.

    `rename`, `order` and `hide` name a scheme, a setting, an experiment or one whole curve.
    `also` names further experiments to draw, and `name` the files.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = ""
    also: list[str] = []
    rename: dict[str, str] = {}
    order: list[str] = []
    hide: list[str] = []
    x_label: str = ""
    y_label: str = ""
    z_label: str = ""
    x_min: float | None = None
    x_max: float | None = None
    y_min: float | None = None
    y_max: float | None = None
    z_min: float | None = None
    z_max: float | None = None
    x_scale: Scale = "auto"
    y_scale: Scale = "auto"
    legend: LegendPlace = "above"
    columns: int = Field(default=1, ge=1, le=2)
    bands: bool = True
    notes: bool = True

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for axis in "xyz":
            low, high = self.limits(axis)
            if any(abs(end or 0) > 1e100 for end in (low, high)):
                raise InputError(f"The limits of {axis} must be within ±1e100.")
            if low is not None and high is not None and low >= high:
                raise InputError(f"{axis}_min must be below {axis}_max; got {low:g} and {high:g}.")
        return self

    def limits(self, axis: str) -> tuple[float | None, float | None]:
        return getattr(self, f"{axis}_min"), getattr(self, f"{axis}_max")

    def finishing(self) -> dict[str, Any]:
        """The choices of presentation that differ from the defaults."""
        return self.model_dump(include=set(Finish.model_fields), exclude_defaults=True)


class View(Finish):
    """Which chart to draw. `at` holds varied fields at one value; the rest get a curve each."""

    kind: Kind = "mean"
    metric: str = "secrecy_rate"
    x: str | None = None
    y: str | None = None
    scheme: str | None = None
    baseline: str | None = None
    rate: float | None = None
    at: dict[str, Any] = {}
    note: str = ""
    against: Against = "iterations"

    def subject(self) -> dict[str, Any]:
        """What it shows, where that differs from the default chart."""
        return self.model_dump(exclude=set(Finish.model_fields), exclude_defaults=True)


def make_view(values: Mapping[str, Any]) -> View:
    try:
        return View(**{name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        name = str(next(iter(error.errors()[0]["loc"]), ""))
        if name in _SHAPES:
            raise InputError(
                f"{name} must be {_SHAPES[name]}; got {shown(values[name])}."
            ) from None
        raise first_problem(error, describe_fields(View), "figure setting") from None
