"""The user's own channels, in and out."""

import functools
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.files import DoubtfulInputWarning, array_files, cascades
from irsdm_core.files.array_files import FileSource, Upload, Variable
from irsdm_core.files.complex_parts import CARTESIAN, LAYOUTS, in_layout, with_joined_names
from irsdm_core.files.evidence import links_in
from irsdm_core.files.layouts import Picks, fitting, with_draw_axis
from irsdm_core.files.link_picks import pick_links
from irsdm_core.files.lookup import MissingVariableError
from irsdm_core.files.mapping import Pick, shape_text
from irsdm_core.files.suggestions import repairs
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import SIZE_FIELDS, Channels, link_sizes
from irsdm_core.model.channel.links import LINKS, ends_of
from irsdm_core.model.scenario.limits import MAX_SWEEP_RUNS, check_sizes

DRAWS_LAST = "irsdm_draws_last"
CONVENTIONS = (
    "Each channel is receiver x transmitter, path loss included, with any draws on a last axis. "
    "H_B = alice_bob + irs_bob * diag(theta) * alice_irs, and H_E likewise. "
    "beams is N x streams with unit columns; stream i is sent at stream_shares(i) of P_s. "
    "an_beams is free artificial noise F, with covariance P_s * F * F'. "
    "Further eavesdroppers have alice_eve_2, irs_eve_2 and so on, and further Bobs alice_bob_2, "
    "irs_bob_2 and so on. behind names the receivers behind the surface, with a semicolon between "
    "draws if they differ. Rates are in bit/s/Hz."
)


@dataclass(frozen=True)
class Reading:
    """How the variables were understood. No data has been loaded yet.

    Where each file holds draws of its own, `batches` has a reading for each.
    """

    picks: dict[str, Pick]
    sizes: dict[str, int]
    draws: int
    links: tuple[str, ...] = LINKS
    batches: tuple["Reading", ...] = ()
    behind: Sequence[Sequence[str]] = ((),)  # for each draw, or one list for all

    def shape(self, link: str) -> tuple[int, int]:
        source, target = ends_of(link)
        columns = self.sizes[SIZE_FIELDS[source]]
        if target in SIZE_FIELDS:
            return self.sizes[SIZE_FIELDS[target]], columns
        heard = (pick for name, pick in self.picks.items() if ends_of(name).target == target)
        return next(heard).shape[0], columns

    def describe(self) -> list[str]:
        """A line for the whole, then one for each link, then who is behind the surface."""
        sizes = ", ".join(f"{name} = {size}" for name, size in self.sizes.items())
        count = f"{self.draws:,} draws" if self.draws > 1 else "1 draw"
        if self.batches:
            first = self.batches[0].describe()[1:]
            return [f"{count} from {len(self.batches):,} files or folders: {sizes}", *first]
        lines = [f"{count}: {sizes}"]
        width = max(map(len, self.links))
        for link in self.links:
            pick, (rows, columns) = self.picks.get(link), self.shape(link)
            line = f"{link:{width}} {rows} × {columns} ← {pick or 'zeros'}"
            if pick and self.draws > 1 and pick.draws is None:
                line += ", the same in every draw"
            if pick and rows == columns > 1:
                line += " (square: its shape cannot show whether it is transposed)"
            lines.append(line)
        if sides := [name for names in self.behind for name in names]:
            lines.append(
                f"Behind the surface{' in some draws' * (len(self.behind) > 1)}: "
                + ", ".join(dict.fromkeys(sides))
            )
        return lines

    def load(self, only: int | None = None) -> list[Channels]:
        """Every draw, or `only` one, for which the others are not read."""
        if self.batches and only is None:
            return [draw for batch in self.batches for draw in batch.load()]
        for batch in self.batches:
            if only is not None and (only := only - batch.draws) < 0:
                return batch.load(only + batch.draws)
        load = functools.cache(Variable.load)

        def matrix(link: str, draw: int) -> Array:
            if (pick := self.picks.get(link)) is None:
                return np.zeros(self.shape(link), complex)
            return pick.value(load, draw) if only is None else pick.one_draw(draw)

        def channels(draw: int) -> Channels:
            behind = np.array(self.behind[draw % len(self.behind)])
            matrices = {link: matrix(link, draw) for link in self.links}
            return Channels.from_matrices(matrices | {"behind": behind})

        return list(map(channels, range(self.draws) if only is None else [only]))

    def notes(self, draws: Sequence[Channels], first: int = 0) -> list[str]:
        """What in the loaded draws may make a rate wrong. They count from `first`."""
        named = [draw.all_matrices() for draw in draws]
        notes = [cascades.NOTE] if self.is_cascaded else []
        heard = {link: np.array([one[link].any() for one in named]) for link in self.picks}
        real = [n for n in heard if heard[n].any() and not any(o[n].imag.any() for o in named)]
        if real and not self.is_cascaded:
            notes.append(
                f"There are no imaginary parts in {', '.join(real)}. If they were lost in saving, "
                "as with save -ascii, every rate is wrong."
            )
        blank: dict[tuple[int, ...], list[str]] = {}
        for link, is_heard in heard.items():
            others = [heard[n].any() for n in heard if ends_of(n).target == ends_of(link).target]
            # A link that is always zero is a blocked path, unless it leaves its listener deaf.
            if not is_heard.all() and (is_heard.any() or not (any(others) or link == "alice_irs")):
                blank.setdefault(tuple(np.flatnonzero(~is_heard) + first), []).append(link)
        for numbers, links in blank.items():
            listed = ", ".join(map(str, numbers[:8])) + (", …" if len(numbers) > 8 else "")
            notes.append(
                f"{' and '.join(links)}: all zeros in {len(numbers):,} of {len(draws):,} draws "
                f"({listed}, counting from 0). They count in every mean, and an Eve who hears "
                "nothing raises it."
            )
        return notes

    @property
    def is_cascaded(self) -> bool:
        return any(pick.variable.file == cascades.SOURCE for pick in self.picks.values())


def variables_in(sources: FileSource | Sequence[FileSource]) -> list[Variable]:
    several = [sources] if isinstance(sources, str | Path | Upload) else sources
    names = [s.name if isinstance(s, Upload) else Path(s).name for s in several]
    found, counts = [], Counter(names)
    for source, name in zip(several, names, strict=True):
        needs_folder = counts[name] > 1 and not isinstance(source, Upload)
        label = str(source).replace(os.sep, "/") if needs_folder else name
        found += array_files.list_variables(source, label)
    return with_joined_names(found)


def understand(
    variables: Sequence[Variable],
    mapping: Mapping[str, str] | None = None,
    draw_axis: int | None = None,
    complex_parts: str | None = None,
) -> Reading:
    """The one reading of the variables whose shapes agree. If there are several, it refuses."""
    mapping = mapping or {}
    if draw_axis is None and any(variable.name == DRAWS_LAST for variable in variables):
        draw_axis = -1
    if draw_axis not in (None, 0, 1, 2, -1):
        raise InputError(f"draw_axis must be 0, 1, 2 or -1; got {shown(draw_axis)}.")
    batches = batches_in(variables)
    files = {Path(variable.file).name for variable in variables}
    if not batches or any(file in str(text) for text in mapping.values() for file in files):
        reading = _understood(variables, mapping, draw_axis, complex_parts)
    else:
        reading = _chained([_understood(one, mapping, draw_axis, complex_parts) for one in batches])
    if reading.draws > MAX_SWEEP_RUNS:
        raise InputError(
            f"The channels have {reading.draws:,} draws; the limit is {MAX_SWEEP_RUNS:,}."
        )
    built = reading.draws * sum(math.prod(reading.shape(link)) for link in reading.links)
    array_files.check_unpacked("The channels", built)
    return reading


def batches_in(variables: Sequence[Variable]) -> list[list[Variable]]:
    """The variables of each file, or else of each folder, if all hold the same names."""
    for place in (str, os.path.dirname):
        groups: dict[str, list[Variable]] = {}
        for variable in variables:
            groups.setdefault(place(variable.file), []).append(variable)
        names = {frozenset(v.name for v in group if not v.problem) for group in groups.values()}
        said = {frozenset(links_in(name)) for name in groups}  # bob.mat and eve.mat are no draws
        if len(groups) > 1 and len(names) == 1 and len(said) == 1 and names.pop():
            return list(groups.values())
    return []


def _chained(readings: list[Reading]) -> Reading:
    first = readings[0]
    for other in readings:
        if [*map(other.shape, other.links)] != [*map(first.shape, first.links)]:
            one, two = (next(iter(r.picks.values())).variable.file for r in (first, other))
            raise InputError(
                f"Files with the same variables are read as draws, but the sizes in {two} are not "
                f"those in {one}."
            )
    return replace(first, draws=sum(one.draws for one in readings), batches=tuple(readings))


def _understood(
    variables: Sequence[Variable],
    mapping: Mapping[str, str],
    draw_axis: int | None,
    complex_parts: str | None,
) -> Reading:
    folded, mapping = cascades.with_hops(in_layout(variables, complex_parts), mapping, draw_axis)
    try:
        links, picks = pick_links(folded, mapping)
    except MissingVariableError as error:
        hint = " `irsdm inspect` suggests a mapping." if "Map a" in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    for pick in picks.values():
        if pick.variable.is_table and pick.variable.doubt and pick.index is None:
            raise InputError(
                f"In {pick.variable.file}, {pick.variable.doubt}. Say what to read: all of it as "
                f"{pick.variable.name}[:,:], or from the second row or column, with 1: for a colon."
            )
    readings = [_checked(way, links) for way in fitting(picks, draw_axis)]
    if complex_parts is None:
        _refuse_split_parts(variables, mapping, draw_axis, picks, readings)
    if not readings:
        raise _misfit(picks, links, folded, mapping, draw_axis)
    first, *others = readings
    if others:
        ways = (
            f"{r.describe()[0]} (map {_mapping_text(r.picks, folded)})" for r in (first, others[-1])
        )
        raise InputError(
            f"The shapes are ambiguous. They fit both {' and '.join(ways)}. Give one of these "
            f"mappings{' or the draw axis' if draw_axis is None else ''}."
        )
    check_sizes(*first.sizes.values())
    stored = {str(v): math.prod(v.shape) for pick in picks.values() for v in pick.variables}
    array_files.check_unpacked("The channels", sum(stored.values()))
    return replace(first, behind=_behind(variables, first))


def _behind(variables: Sequence[Variable], reading: Reading) -> list[list[str]]:
    """From the text `behind`, or the cell array of that name, beside the links."""
    homes = {"", *(pick.variable.parent for pick in reading.picks.values())}
    found = [v for v in variables if re.match(r"behind($|\{)", v.leaf) and v.parent in homes]
    text = " ".join(v.load_word() for v in found if v.kind != "cell" and 0 not in v.shape)
    lists = [re.findall(r"(?:bob|eve)[\d_\[:\]]*|[^\s,]+", part) for part in text.split(";")]
    if len(lists) not in (1, reading.draws):
        raise InputError(f"behind lists {len(lists):,} draws, but there are {reading.draws:,}.")
    return lists


def _checked(picks: Picks, links: tuple[str, ...]) -> Reading:
    counts = {pick.draws: link for link, pick in picks.items() if pick.draws is not None}
    if len(counts) > 1 or 0 in counts:
        clash = " and ".join(f"{link} has {count}" for count, link in counts.items())
        raise InputError(f"The links must have the same number of draws, at least 1, but {clash}.")
    sizes = link_sizes({link: pick.shape for link, pick in picks.items()})
    return Reading(picks, sizes, next(iter(counts), 1), links)


def _mapping_text(picks: Picks, variables: Sequence[Variable]) -> str:
    return " ".join(f"{link}={pick.mapping_text(variables)}" for link, pick in picks.items())


def _refuse_split_parts(
    variables: Sequence[Variable],
    mapping: Mapping[str, str],
    draw_axis: int | None,
    picks: Picks,
    readings: list[Reading],
) -> None:
    """Real arrays that would also fit as the parts of complex ones are never read unasked."""
    real = [p.variable for p in picks.values() if p.variable.kind == "real" and not p.imaginary]
    if not real or (readings and all(pick.index for pick in picks.values())):
        return
    layouts = list(CARTESIAN)
    if readings:  # only what is likely casts doubt on a reading that fits
        stated = {0: "first-axis", 2: "last-axis", -1: "last-axis", 1: "", None: ""}[draw_axis]
        is_table = any(variable.is_table for variable in real)
        layouts = [n for n in layouts if (n.endswith("axis") or is_table) and n != stated]
    fits = []
    for layout in layouts:
        with suppress(InputError):
            folded = pick_links(in_layout(variables, layout), mapping)[1]
            changed = [
                folded[link].variable.shape != pick.variable.shape
                for link, pick in picks.items()
                if pick.variable in real
            ]
            if (all if readings else any)(changed) and fitting(folded, draw_axis):
                fits.append(layout)
    if fits:
        plain = f" They also fit as {readings[0].describe()[0]}." if readings else ""
        choices = "; ".join(f"{n} for {LAYOUTS[n]}" for n in fits + (["none"] if readings else []))
        raise InputError(
            f"{real[0]} is real, and the shapes fit real and imaginary parts that were saved "
            f"apart.{plain} Give complex_parts (--complex-parts): {choices}."
        )


def _misfit(
    picks: Picks,
    links: tuple[str, ...],
    variables: Sequence[Variable],
    mapping: Mapping[str, str],
    draw_axis: int | None,
) -> InputError:
    """The first clash, and a mapping that was tried and does fit."""
    cause = "The shapes do not agree."
    try:
        _checked(with_draw_axis(picks, -1 if draw_axis is None else draw_axis), links)
    except InputError as error:
        cause = str(error)
    listed = "; ".join(f"{n} ← {p} ({shape_text(p.variable.shape)})" for n, p in picks.items())
    advice = "Check that each variable is the link that it is read as."
    if blank := [link for link, pick in picks.items() if math.prod(pick.variable.shape) < 2]:
        advice += f" If there is no such path, map {' '.join(f'{link}=0' for link in blank)}"
    for repair in repairs(picks, variables):
        with suppress(InputError):
            if len(fitting(pick_links(variables, {**mapping, **repair})[1], draw_axis)) == 1:
                is_turned = any(text.endswith(".T") for text in repair.values())
                advice = (
                    "Add .T or .H to a variable that is stored the other way."
                    if is_turned
                    else "Give indices, with a number for each axis that is not needed."
                )
                advice += f" This fits: {' '.join(f'{n}={text}' for n, text in repair.items())}"
                break
    return InputError(f"{cause} Read as: {listed}. {advice}")


def load_channels(
    path: FileSource | Sequence[FileSource],
    mapping: Mapping[str, str] | None = None,
    *,
    draw_axis: int | None = None,
    complex_parts: str | None = None,
) -> list[Channels]:
    """One Channels for each draw in one or more MATLAB, NumPy, HDF5, Touchstone or text files.

    The variables are alice_irs, alice_bob, alice_eve, irs_bob and irs_eve, unless `mapping` says
    otherwise: `{"irs_bob": "H_IU[:,0,draw].H"}`. A link mapped to "0" is absent. Further
    eavesdroppers are alice_eve_2 and irs_eve_2, alice_eve_3 and irs_eve_3, and so on. Further
    Bobs are alice_bob_2 and irs_bob_2, and so on.
    `complex_parts` says how real arrays hold complex numbers: "last-axis", "first-axis",
    "column-pairs", "column-halves", "magnitude-radians", "magnitude-degrees", "db-radians",
    "db-degrees" or "none". Files that all hold the same variables are further draws.

    Parameters
    ----------
    path : str, Path, or a list of them
    mapping : dict of str to str, optional
    draw_axis : int, optional
        The axis that counts the draws, where the shapes do not tell.
    complex_parts : str, optional

    Returns
    -------
    list of Channels
    """
    reading = understand(variables_in(path), mapping, draw_axis, complex_parts)
    for note in reading.notes(draws := reading.load()):
        warnings.warn(note, DoubtfulInputWarning, stacklevel=2)
    return draws


def channel_variables(draws: Sequence[Channels]) -> dict[str, object]:
    if not draws:
        raise InputError("There are no channels to save.")
    named = [draw.all_matrices() for draw in draws]
    texts, lists = {"conventions": CONVENTIONS}, [" ".join(draw.behind) for draw in draws]
    if any(lists):
        texts["behind"] = ";".join(lists) if len(set(lists)) > 1 else lists[0]
    if len(named) == 1:
        return {**named[0], **texts}
    shapes = [{link: matrix.shape for link, matrix in one.items()} for one in named]
    if odd := [draw for draw, shape in enumerate(shapes) if shape != shapes[0]]:
        raise InputError(
            f"The draws of one file need the same sizes and the same receivers, but "
            f"draw {odd[0]} differs from draw 0."
        )
    stacked = {link: np.stack([one[link] for one in named], axis=-1) for link in named[0]}
    return {**stacked, DRAWS_LAST: 1, **texts}


def save_channels(path: str | Path, channels: Channels | Sequence[Channels]) -> None:
    """Write a .npz or .mat file that `load_channels`, and MATLAB, can read.

    Parameters
    ----------
    path : str or Path
    channels : Channels or list of Channels
        One for each draw, all of the same sizes.
    """
    variables = channel_variables([channels] if isinstance(channels, Channels) else channels)
    array_files.write_file(path, array_files.array_file_bytes(variables, Path(path).suffix))
