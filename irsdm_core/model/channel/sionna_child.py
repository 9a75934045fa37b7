"""The only process that loads Sionna. `tracer.py` runs this file, and sends it pickled requests."""

import functools
import os
import pickle
import queue
import sys
import threading
from typing import Any

import numpy as np

_IDLE_S = 120  # then it ends, and gives its memory back
_LOWEST_ROOF_M = 1.0


@functools.lru_cache(maxsize=1)
def _loaded(file: str | None, version: str, carrier_hz: float) -> Any:
    """`version` is here so that an edited file is read again."""
    from sionna import rt

    scene = rt.load_scene(file)
    scene.frequency = carrier_hz
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array = scene.rx_array = antenna
    return scene


def rays(
    file: str | None,
    version: str,
    carrier_hz: float,
    bounces: int,
    diffracts: bool,
    source: tuple[float, ...],
    targets: tuple[tuple[float, ...], ...],
) -> list[tuple[Any, ...]]:
    """For each target, the parts of a `scenes.Rays`."""
    from sionna import rt

    scene = _loaded(file, version, carrier_hz)
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.add(rt.Transmitter("irsdm-source", list(source)))
    for number, target in enumerate(targets):
        scene.add(rt.Receiver(f"irsdm-target-{number}", list(target)))
    paths = rt.PathSolver(deterministic=True)(scene, max_depth=bounces, diffraction=diffracts)
    parts = paths.valid, *paths.a, paths.tau, paths.theta_t, paths.phi_t, paths.theta_r, paths.phi_r
    table = np.array([np.array(part, float).reshape(len(targets), -1) for part in parts])
    found = []
    for valid, *columns in table.swapaxes(0, 1):
        kept = np.array(columns)[:, valid > 0]
        # In a fixed order, so that their sum is the same to the last bit.
        real, imaginary, delays, *angles = kept[:, np.lexsort(kept)]
        leaving, back = _directions(*angles[:2]), _directions(*angles[2:])
        found.append((real + 1j * imaginary, delays, leaving, -back))
    return found


def _directions(zenith: Any, azimuth: Any) -> Any:
    flat = np.sin(zenith)
    return np.column_stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.cos(zenith)])


def buildings(file: str | None, version: str) -> tuple[Any, Any]:
    """The parts of a `scenes.Buildings`. An object that spans half the scene is its ground."""
    from sionna import rt

    meshes = [one.mi_mesh for one in rt.load_scene(file, merge_shapes=False).objects.values()]
    objects = [
        np.array(mesh.vertex_positions_buffer(), float).reshape(-1, 3)[
            np.array(mesh.faces_buffer()).reshape(-1, 3)
        ]
        for mesh in meshes
    ]
    if not objects:
        return np.empty((0, 2, 2)), np.empty((0, 3, 2))
    faces = np.concatenate(objects)
    half = np.ptp(faces, axis=(0, 1))[:2] / 2
    is_ground = [np.all(np.ptp(one, axis=(0, 1))[:2] > half) for one in objects]
    is_raised = faces[..., 2].min(axis=1) > faces[..., 2].min() + _LOWEST_ROOF_M
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    is_upright = np.abs(normals[:, 2]) <= 0.05 * np.linalg.norm(normals, axis=1)
    plan = faces[..., :2].round(2)
    corners = np.sort(plan[is_upright] @ [1, 1j])  # seen from above, they lie in a line
    walls = np.stack([corners.real, corners.imag], axis=-1)[:, ::2]
    # All anticlockwise, or those that overlap would leave holes in the drawing.
    roofs = np.where(normals[:, 2, None, None] > 0, plan, plan[:, ::-1])
    is_roof = ~is_upright & is_raised & ~np.repeat(is_ground, list(map(len, objects)))
    return np.unique(walls, axis=0), roofs[is_roof & (np.abs(normals[:, 2]) > 1)]


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Sionna's libraries print
    requests: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent has gone, perhaps in the middle of a trace

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            name, arguments = requests.get(timeout=_IDLE_S)
        except queue.Empty:
            os._exit(0)
        try:
            reply: Any = None, globals()[name](*arguments)
        except Exception as error:
            reply = (isinstance(error, ImportError), f"{type(error).__name__}: {error}"), None
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()
