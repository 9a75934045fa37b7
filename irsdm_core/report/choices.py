"""What an author asks of a figure: what it shows, and how it is finished."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.fields import describe_fields, first_problem
from irsdm_core.report.label_math import marked
from irsdm_core.studies.results import NoDesign

Kind = Literal[
    "mean", "heatmap", "distribution", "outage", "gain", "convergence", "mean-convergence",
    "outage-curve", "positive",
]  # fmt: skip
SHARE_KINDS = ("outage", "outage-curve", "positive")
MOST_OWN_POINTS = 1000
KIND_TITLES = {
    "mean": "Mean",
    "heatmap": "Heat map",
    "distribution": "Distribution",
    "outage": "Outage",
    "outage-curve": "Outage against rate",
    "positive": "Positive rate",
    "gain": "Paired gain",
    "convergence": "Convergence",
    "mean-convergence": "Mean convergence",
}
TABLE_CHOICES = ("caption", "label", "digits", "rows")
Against = Literal["iterations", "time"]
Scale = Literal["auto", "linear", "log"]
LegendPlace = Literal[
    "above", "below", "upper-left", "upper-right", "lower-left", "lower-right", "none"
]
_SHAPES = {
    "rename": "a table of names and their new labels",
    **dict.fromkeys(("at", "held"), "a table of varied fields and their values"),
    **dict.fromkeys(("order", "hide", "also", "beside"), "a list of names"),
    "curves": "a table of labels, each with a list of finite [x, y] points",
}


class Finish(BaseModel):
    """How any chart is presented. None of it changes a number.

    `rename`, `order` and `hide` name a scheme, a setting, an experiment or one whole curve.
    `also` names further experiments to draw, and `name` the figure and its files.
    `curves` are the author's own, such as a closed form, as points by label.
    With `math`, $...$ in a label or the caption is mathematics.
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
    curves: dict[str, list[Annotated[list[float], Field(min_length=2, max_length=2)]]] = {}
    math: bool = False
    caption: str = ""
    label: str = ""
    digits: int | None = Field(default=None, ge=0, le=15)
    rows: int = Field(default=45, ge=1, le=1_000_000)

    @model_validator(mode="after")
    def _check_text(self) -> Self:
        if not re.fullmatch(r"[A-Za-z0-9_:./+-]*", self.label):
            raise InputError(f"label takes letters, digits and _:./+-, not {shown(self.label)}.")
        for label, points in self.curves.items():
            if not label.strip() or not 2 <= len(points) <= MOST_OWN_POINTS:
                raise InputError(
                    f"A curve needs a label, and 2 to {MOST_OWN_POINTS:,} points; "
                    f"{shown(label)} has {len(points):,}."
                )
        self.typeset()
        return self

    def typeset(self) -> Self:
        """With the mathematics in its labels marked for drawing."""
        if not self.math:
            return self
        texts = {n: marked(getattr(self, n)) for n in ("x_label", "y_label", "z_label", "caption")}
        rename = {name: marked(label) for name, label in self.rename.items()}
        curves = {marked(label): points for label, points in self.curves.items()}
        return self.model_copy(update={**texts, "rename": rename, "curves": curves, "math": False})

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
    """Which chart to draw. `at` holds varied fields at one value; the rest get a curve each.

    `held` holds further fields in the chart, but not in its table. Without it, as many are held as
    it takes to leave few curves. `beside` names further metrics in the same unit. Without a
    `metric`, it shows the figure that the experiment seeks, or for a share the secrecy rate.
    """

    kind: Kind = "mean"
    metric: str = ""
    x: str | None = None
    y: str | None = None
    scheme: str | None = None
    baseline: str | None = None
    rate: float | None = None
    at: dict[str, Any] = {}
    held: dict[str, Any] | None = None
    note: str = ""
    against: Against = "iterations"
    beside: list[str] = []
    no_design: NoDesign = "leave-out"

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.beside and self.kind != "mean":
            raise InputError(f"Only means can stand beside each other, not the kind {self.kind}.")
        if self.kind in SHARE_KINDS and self.no_design == "common":
            raise InputError("An outage never leaves out a draw on which a scheme has no design.")
        if self.kind.endswith("convergence") and self.no_design != "leave-out":
            raise InputError("A run without a design has no history, so no_design cannot apply.")
        return self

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
