"""From θ to every listener's channel, and back. These are the only loops as long as the surface."""

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array

_BLOCK = 512  # coefficients at a time, so that a large surface stays in the processor's cache


@inner
def add_reflections(
    reflect: Array, incident: Array, theta: Array, sums: Array, scratch: Array
) -> None:
    """sums[path, feed] = Σ reflect[path] · θ · incident[feed], with the path's own world's feed."""
    worlds, feeds = incident.shape[:2]
    paths = len(reflect) // worlds
    for path in range(len(reflect)):
        for feed in range(feeds):
            sums[path, feed] = 0j
    for first in range(0, len(theta), _BLOCK):
        block = slice(first, first + _BLOCK)
        part = theta[block]
        real, imag = scratch[0], scratch[1]
        for world in range(worlds):
            for feed in range(feeds):
                lit_real, lit_imag = (
                    incident[world, feed, 0, block],
                    incident[world, feed, 1, block],
                )
                for at in range(len(part)):
                    sent = complex(lit_real[at], lit_imag[at]) * part[at]
                    real[at], imag[at] = sent.real, sent.imag
                for path in range(world * paths, (world + 1) * paths):
                    out_real, out_imag = reflect[path, 0, block], reflect[path, 1, block]
                    total = 0j
                    for at in range(len(part)):
                        total += complex(out_real[at], out_imag[at]) * complex(real[at], imag[at])
                    sums[path, feed] += total


@inner
def reflections_back(
    reflect: Array, incident: Array, in_sums: Array, in_theta: Array, scratch: Array
) -> None:
    """The gradient in θ, from that in the sums."""
    worlds, feeds = incident.shape[:2]
    paths = len(reflect) // worlds
    for first in range(0, len(in_theta), _BLOCK):
        block = slice(first, first + _BLOCK)
        part = in_theta[block]
        real, imag = scratch[0], scratch[1]
        for at in range(len(part)):
            part[at] = 0j
        for world in range(worlds):
            for feed in range(feeds):
                for at in range(len(part)):
                    real[at], imag[at] = 0.0, 0.0
                for path in range(world * paths, (world + 1) * paths):
                    out_real, out_imag = reflect[path, 0, block], reflect[path, 1, block]
                    factor = in_sums[path, feed]
                    for at in range(len(part)):
                        pull = factor * complex(out_real[at], -out_imag[at])
                        real[at] += pull.real
                        imag[at] += pull.imag
                lit_real, lit_imag = (
                    incident[world, feed, 0, block],
                    incident[world, feed, 1, block],
                )
                for at in range(len(part)):
                    part[at] += complex(real[at], imag[at]) * complex(lit_real[at], -lit_imag[at])
