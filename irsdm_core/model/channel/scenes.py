"""Links from a ray-traced scene. Sionna finds the rays between the nodes' first elements, and the
arrays are laid over them here, so one trace serves every size and axis."""

import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import geometry, tracer
from irsdm_core.model.channel.network import Hop, Network, Position, network_of
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.threads import single_threaded

EMPTY = "empty"
_RAYS_AT_ONCE = 32


class Rays(NamedTuple):
    """Complex amplitudes without their delay's phase, delays in seconds, and the unit vectors
    along which each ray travels as it leaves and as it arrives."""

    gains: Array
    delays: Array
    leaving: Array
    arriving: Array


class Buildings(NamedTuple):
    """Seen from above, in metres: walls × 2 ends × (x, y), and triangles × 3 corners × (x, y)."""

    walls: Array
    roofs: Array


class Scene(NamedTuple):
    """`version` is a hash of its file, and of those that it names."""

    name: str
    file: str | None
    version: str


def find_scene(name: str) -> Scene:
    if name == EMPTY:
        return Scene(name, None, "1")
    file = Path(name).absolute()
    if file.suffix.lower() != ".xml":
        known = {one.stem: one for one in tracer.sionna_folder().glob("scenes/*/*.xml")}
        if name not in known:
            error = unknown_name("scene", name, [EMPTY, *sorted(known)])
            raise InputError(f"{error} A file's name must end in .xml.")
        file = known[name]
    digest = hashlib.sha256()
    try:
        if not file.is_file():
            raise tracer.NoTracerError(f"There is no scene file {shown(name)} in {Path.cwd()}.")
        for part in _parts(file, file.parent, set()):
            digest.update(hashlib.sha256(part).digest())
    except InputError:
        raise
    except (OSError, ValueError, LookupError, ElementTree.ParseError) as error:
        raise InputError(f"The scene {shown(name)} cannot be read: {error}") from None
    return Scene(name, str(file), digest.hexdigest()[:12])


def _parts(file: Path, folder: Path, seen: set[Path]) -> Iterator[bytes]:
    """The contents of a scene file, of the meshes that it names, and of what it includes."""
    yield (content := file.read_bytes())
    root = ElementTree.fromstring(content) if file.suffix.lower() == ".xml" else None
    for element in () if root is None else root.iter():
        named = element.get("value" if element.get("name") == "filename" else "filename")
        if named and (part := folder / named) not in seen:
            if not part.is_file():
                raise InputError(f"{file.name} names the file {shown(named)}, which is not there.")
            seen.add(part)
            yield from _parts(part, folder, seen)


@functools.lru_cache(maxsize=4)
def buildings_in(scene: Scene) -> Buildings:
    return Buildings(*tracer.ask(scene.name, "buildings", scene.file, scene.version))


@functools.lru_cache(maxsize=20_000)
def _rays(
    scene: Scene, how: tuple[float, int, bool], source: Position, targets: tuple[Position, ...]
) -> dict[Position, Rays]:
    found = tracer.ask(scene.name, "rays", scene.file, scene.version, *how, source, targets)
    return {target: Rays(*parts) for target, parts in zip(targets, found, strict=True)}


def traced(scenario: Declarations) -> Iterator[Array]:
    """The matrix of each of its network's hops."""
    scene, network = find_scene(scenario.scene or EMPTY), network_of(scenario)
    how = scenario.carrier_hz, scenario.scene_bounces, scenario.scene_diffraction
    ways, hops = {way.irs: way for way in network.by_surface}, network.hops
    for hop in hops:
        targets = dict.fromkeys(one.target.position for one in hops if one.source == hop.source)
        rays = _rays(scene, how, hop.source.position, (*targets,))[hop.target.position]
        way = ways.get(hop.source) or ways.get(hop.target)
        if way and scenario.irs_mode != "any-side":
            rays = _on_one_side(rays, hop, way, scenario.irs_mode == "reflect")
        yield _matrix(hop, rays)


def _on_one_side(rays: Rays, hop: Hop, way: Network, only_reflects: bool) -> Rays:
    """A surface is lit from the front. It sends to the front too, or to its receiver's side."""
    outwards = -rays.arriving if hop.target == way.irs else rays.leaving
    side = (
        not only_reflects
        and hop.source == way.irs
        and way.is_behind(np.array([hop.target.position]))[0]
    )
    return Rays(*(part[way.is_behind(outwards + way.irs.position) == side] for part in rays))


def _matrix(hop: Hop, rays: Rays) -> Array:
    """As in free space, the phase of the straight line between the two nodes is left out."""
    wavelength = hop.source.array.wavelength
    turns = (rays.delays * geometry.SPEED_OF_LIGHT - hop.length) / wavelength
    # The rays have spread already. What is left of the hop's loss is the scenario's decibels.
    gains = rays.gains * np.exp(-2j * np.pi * turns) * hop.loss.gain * 4 * np.pi / wavelength
    matrix = np.zeros((hop.target.array.size, hop.source.array.size), complex)
    with single_threaded():
        for some in (slice(at, at + _RAYS_AT_ONCE) for at in range(0, len(gains), _RAYS_AT_ONCE)):
            received = geometry.steering(hop.target.array, rays.arriving[some]).T * gains[some]
            matrix += received @ geometry.steering(hop.source.array, -rays.leaving[some])
    return matrix
