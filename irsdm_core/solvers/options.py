"""Options that several solvers share."""

from typing import Annotated, Literal

from pydantic import Field

Start = Annotated[
    Literal["matched", "random"],
    Field(
        title="Start",
        description="matched aims the beams at the IRS and Bob, with θ in phase at Bob, and keeps "
        "the best of a few variants. random is one uniform draw.",
    ),
]
Tolerance = Annotated[
    float,
    Field(
        title="Tolerance",
        description="Stop when an iteration gains less than this fraction of the rate.",
        ge=0,
        le=1,
    ),
]
MaxIterations = Annotated[
    int, Field(title="Iteration cap", description="Stop after this many.", ge=1, le=1_000_000)
]
RandomStarts = Annotated[
    int,
    Field(
        title="Random starts", description="Tried on top of the chosen starts.", ge=0, le=100_000
    ),
]
Restriction = Annotated[
    Literal["designed", "random", "none"],
    Field(
        title="IRS",
        description="Whether the solver designs the surface, is given random phases, or has none.",
    ),
]
