"""A draw whose θ is settled, as one without a surface: each receiver's two paths become one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, total_power, whitener
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.knowledge import Doubt
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.surfaces.ideal import Surface

_OF_THE_SURFACE = [
    name for name in FIELDS
    if "irs" in name.split("_") or name in ("phase_bits", "cascade", "other_surfaces")
]  # fmt: skip


class Folded(Draw):
    """It has one element, which nobody hears. A flat `theta` of zeros takes the surface away.

    If it `keeps_null_space`, the paper's AN still avoids the surface, as on the `origin`.
    """

    def __init__(self, origin: Draw, theta: Array, keeps_null_space: bool = False) -> None:
        vars(self).update(vars(origin.variant()))
        doubts = origin.doubts or {}
        if not theta.any():
            doubts = {link: doubt for link, doubt in doubts.items() if "irs" not in link}
            origin = origin.variant(doubts=doubts)
            self.objective = replace(origin.objective, elements=0)
        self.origin, self.theta, self.keeps_null_space = origin, theta, keeps_null_space
        plain = {name: FIELDS[name].default for name in _OF_THE_SURFACE} | {"irs_elements": 1}
        self.scenario, self.surface = origin.scenario.model_copy(update=plain), Surface()
        self.has_geometry &= not theta.any()
        folded = self._folded(origin.wired.all_matrices())
        self.physical = Channels.trusted({n: h / origin.scale_of(n) for n, h in folded.items()})
        self.doubts = {
            direct: Doubt(1.0, 0.0, self._error(direct, reflected))
            for direct, reflected in self._receivers()
            if doubts.keys() & {direct, reflected, "alice_irs"}
        }

    def _receivers(self) -> list[tuple[str, str]]:
        return self.origin.wired.links_of("bob") + self.origin.wired.links_of("eve")

    def _folded(self, wired: Mapping[str, Array]) -> dict[str, Array]:
        """Of links or stacks of them. Any amplifiers' noise is whitened away."""
        feed, hiss = wired["alice_irs"], self.origin.surface.noise
        folded = {"alice_irs": np.zeros_like(feed[..., :1, :])}
        for direct, reflected in self._receivers():
            whole, onwards = wired[direct], wired[reflected] * self.theta
            if self.theta.any():
                whole = whole + onwards @ feed
                whole = whitener(onwards[..., : len(hiss)] * hiss) @ whole if len(hiss) else whole
            folded |= {direct: whole, reflected: np.zeros_like(whole[..., :1])}
        return folded

    def _error(self, direct: str, reflected: str) -> float:
        """The amplitude of the estimation error in a folded entry, to first order."""
        origin, h = self.origin, self.origin.wired.all_matrices()
        gains = {
            direct: 1.0,
            reflected: total_power(self.theta[:, None] * h["alice_irs"]) / h[direct].shape[1],
            "alice_irs": total_power(h[reflected] * self.theta) / len(h[direct]),
        }
        power = sum(
            gains[link] * (doubt.error * origin.scale_of(link)) ** 2
            for link, doubt in (origin.doubts or {}).items()
            if link in gains
        )
        return float(np.sqrt(power) / origin.scale_of(direct))

    @property
    def protected(self) -> Array:
        return self.origin.protected if self.keeps_null_space else super().protected

    def samples(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        stacks = self._folded(self.origin.wired_samples(rng, count))
        return {
            link: stacks[link] for link in self.doubts or () if link in self.physical.all_matrices()
        }

    def unfolded(self, design: Design) -> Design:
        """A design for this draw as one for the origin. Its own θ does not count."""
        sent = plan_design(self, replace(design, theta=np.zeros(1)))
        if sent.null_noise.level and not self.keeps_null_space:
            design = replace(
                design,
                stream_shares=sent.stream_shares,
                an_share=None,
                an_beams=sent.an_beams,
                an_power="free",
            )
        return replace(design, theta=self.theta.reshape(self.origin.theta_shape))
