"""The user's own channels, in and out."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.files import array_files
from irsdm_core.files.array_files import FileSource, Upload, Variable
from irsdm_core.files.link_picks import pick_links
from irsdm_core.files.mapping import ALL, DRAW, Pick, shape_text
from irsdm_core.model.arrays import Array
from irsdm_core.model.channels import SIZE_FIELDS, Channels, link_sizes
from irsdm_core.model.limits import MAX_SWEEP_RUNS, check_sizes
from irsdm_core.model.links import LINKS, ends_of

DRAWS_LAST = "irsdm_draws_last"
CONVENTIONS = (
    "Each channel is receiver x transmitter, path loss included, with any draws on a last axis. "
    "H_B = alice_bob + irs_bob * diag(theta) * alice_irs, and H_E likewise. theta has unit "
    "modulus. beams is N x streams with unit columns; stream i is sent at stream_shares(i) of P_s. "
    "an_beams is free artificial noise F, with covariance P_s * F * F'. "
    "Further eavesdroppers have alice_eve_2, irs_eve_2 and so on. Rates are in bit/s/Hz."
)


@dataclass(frozen=True)
class Reading:
    """How the variables were understood. No data has been loaded yet."""

    picks: dict[str, Pick]
    sizes: dict[str, int]
    draws: int
    links: tuple[str, ...] = LINKS

    def shape(self, link: str) -> tuple[int, int]:
        source, target = ends_of(link)
        columns = self.sizes[SIZE_FIELDS[source]]
        if target in SIZE_FIELDS:
            return self.sizes[SIZE_FIELDS[target]], columns
        heard = (pick for name, pick in self.picks.items() if ends_of(name).target == target)
        return next(heard).shape[0], columns

    def describe(self) -> list[str]:
        """A line for the whole, then one for each link."""
        sizes = ", ".join(f"{name} = {size}" for name, size in self.sizes.items())
        lines = [f"{self.draws:,} draw{'s' * (self.draws > 1)}: {sizes}"]
        width = max(map(len, self.links))
        for link in self.links:
            pick, (rows, columns) = self.picks.get(link), self.shape(link)
            line = f"{link:{width}} {rows} × {columns} ← {pick or 'zeros'}"
            if pick and self.draws > 1 and pick.draws is None:
                line += ", the same in every draw"
            if pick and rows == columns > 1:
                line += " (square: its shape cannot show whether it is transposed)"
            lines.append(line)
        return lines

    def load(self) -> list[Channels]:
        used = {str(pick.variable): pick.variable for pick in self.picks.values()}
        data = {name: variable.load() for name, variable in used.items()}

        def matrix(link: str, draw: int) -> Array:
            if (pick := self.picks.get(link)) is None:
                return np.zeros(self.shape(link), complex)
            return pick.take(data[str(pick.variable)], draw)

        return [
            Channels.from_matrices({link: matrix(link, draw) for link in self.links})
            for draw in range(self.draws)
        ]


def variables_in(sources: FileSource | Sequence[FileSource]) -> list[Variable]:
    several = [sources] if isinstance(sources, str | Path | Upload) else sources
    return [variable for source in several for variable in array_files.list_variables(source)]


def understand(
    variables: Sequence[Variable],
    mapping: Mapping[str, str] | None = None,
    draw_axis: int | None = None,
) -> Reading:
    """The one reading of the variables whose shapes agree. If there are several, it refuses."""
    links, picks = pick_links(variables, mapping or {})
    if draw_axis is None and any(variable.name == DRAWS_LAST for variable in variables):
        draw_axis = -1
    if draw_axis not in (None, 0, 1, 2, -1):
        raise InputError(f"draw_axis must be 0, 1, 2 or -1; got {shown(draw_axis)}.")
    readings: dict[object, Reading] = {}
    errors = []
    for candidate in _candidates(picks, draw_axis):
        try:
            reading = _checked(candidate, links)
            axes = tuple(pick.index if pick.draws != 1 else None for pick in candidate.values())
            readings.setdefault((tuple(reading.sizes.values()), axes), reading)
        except InputError as error:
            errors.append(error)
    if not readings:
        listed = "; ".join(
            f"{link} ← {p} ({shape_text(p.variable.shape)})" for link, p in picks.items()
        )
        raise InputError(
            f"{errors[0]} Read as: {listed}. "
            "Add .T or .H to a variable that is stored the other way."
        )
    first, *others = readings.values()
    if others:
        raise InputError(
            f"The shapes are ambiguous. They fit both {first.describe()[0]} and "
            f"{others[0].describe()[0]}, depending on which axis holds what. Give the draw axis, "
            "or map each link, as in alice_irs=H[:,:,draw]."
        )
    check_sizes(*first.sizes.values())
    if first.draws > MAX_SWEEP_RUNS:
        raise InputError(
            f"The channels have {first.draws:,} draws; the limit is {MAX_SWEEP_RUNS:,}."
        )
    stored = sum({str(p.variable): math.prod(p.variable.shape) for p in picks.values()}.values())
    built = first.draws * sum(math.prod(first.shape(link)) for link in links)
    array_files.check_unpacked("The channels", max(stored, built))
    return first


def _candidates(picks: dict[str, Pick], draw_axis: int | None) -> Iterator[dict[str, Pick]]:
    """Every way to settle what the mapping leaves open: the draw axis, and a vector's direction."""
    stacks = [link for link, p in picks.items() if p.index is None and len(p.variable.shape) == 3]
    axes = (2, 0, 1) if draw_axis is None else (draw_axis % 3,)
    for axis in axes if stacks else axes[:1]:
        index = tuple(DRAW if at == axis else ALL for at in range(3))
        settled = {n: replace(p, index=index) if n in stacks else p for n, p in picks.items()}
        ways = {
            link: [pick, replace(pick, as_column=True)] if pick.is_bare_vector else [pick]
            for link, pick in settled.items()
        }
        first = {link: ways.pop(link) for link in LINKS if link in ways}
        for choice in itertools.product(*first.values()):
            chosen = dict(zip(first, choice, strict=True))
            # The five links fix each sender's size, and with it the direction of further vectors.
            senders = {ends_of(link).source: pick.shape[-1] for link, pick in chosen.items()}
            for link, options in ways.items():
                size = senders.get(ends_of(link).source)
                chosen[link] = next((p for p in options if p.shape[-1] == size), options[0])
            yield chosen


def _checked(picks: dict[str, Pick], links: tuple[str, ...]) -> Reading:
    counts = {pick.draws: link for link, pick in picks.items() if pick.draws is not None}
    if len(counts) > 1 or 0 in counts:
        clash = " and ".join(f"{link} has {count}" for count, link in counts.items())
        raise InputError(f"The links must have the same number of draws, at least 1, but {clash}.")
    sizes = link_sizes({link: pick.shape for link, pick in picks.items()})
    return Reading(picks, sizes, next(iter(counts), 1), links)


def load_channels(
    path: FileSource | Sequence[FileSource],
    mapping: Mapping[str, str] | None = None,
    *,
    draw_axis: int | None = None,
) -> list[Channels]:
    """One Channels for each draw in one or more .npz or .mat files.

    The variables are alice_irs, alice_bob, alice_eve, irs_bob and irs_eve, unless `mapping` says
    otherwise: `{"irs_bob": "H_IU[:,0,draw].H"}`. A link mapped to "0" is absent. Further
    eavesdroppers are alice_eve_2 and irs_eve_2, alice_eve_3 and irs_eve_3, and so on.
    """
    return understand(variables_in(path), mapping, draw_axis).load()


def channel_variables(draws: Sequence[Channels]) -> dict[str, object]:
    if not draws:
        raise InputError("There are no channels to save.")
    named = [draw.all_matrices() for draw in draws]
    if len(named) == 1:
        return {**named[0], "conventions": CONVENTIONS}
    shapes = [[matrix.shape for matrix in one.values()] for one in named]
    if odd := [draw for draw, shape in enumerate(shapes) if shape != shapes[0]]:
        raise InputError(
            f"The draws of one file need the same sizes and the same number of eavesdroppers, but "
            f"draw {odd[0]} differs from draw 0."
        )
    stacked = {link: np.stack([one[link] for one in named], axis=-1) for link in named[0]}
    return {**stacked, DRAWS_LAST: 1, "conventions": CONVENTIONS}


def save_channels(path: str | Path, channels: Channels | Sequence[Channels]) -> None:
    """Write a .npz or .mat file that `load_channels`, and MATLAB, can read."""
    variables = channel_variables([channels] if isinstance(channels, Channels) else channels)
    array_files.write_file(path, array_files.array_file_bytes(variables, Path(path).suffix))
