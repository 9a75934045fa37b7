"""What a researcher would write without irsdm: a dense objective, and a general optimiser."""

import numpy as np
import pymanopt
from pymanopt.manifolds import ComplexCircle, Product, Sphere

from benchmarks.measure import timed
from irsdm_core.model.threads import single_threaded
from tests.oracle import Oracle


class Dense:
    """R_B - R_E with one Eve, and its Euclidean gradient. Constants are worked out once."""

    def __init__(self, scenario, seed):
        oracle = Oracle(scenario, seed=seed)
        noises = oracle.noises(np.zeros(scenario.irs_elements), None)
        whiteners = [np.linalg.inv(np.linalg.cholesky(noise)) for noise in noises]
        self.direct, self.from_irs = (
            np.vstack([w @ link for w, link in zip(whiteners, links, strict=True)])
            for links in zip(*oracle.receivers, strict=True)
        )
        self.to_irs, self.bob = oracle.h.alice_irs, scenario.bob_antennas
        self.amplitudes = np.sqrt(oracle.snr * np.array(oracle.shares))
        self.identity = np.eye(len(self.amplitudes))

    def _heard(self, beams, theta):
        weights = beams * self.amplitudes
        lit = self.to_irs @ weights
        heard = self.direct @ weights + self.from_irs @ (theta[:, None] * lit)
        return lit, [
            (y, self.identity + y.conj().T @ y) for y in (heard[: self.bob], heard[self.bob :])
        ]

    def value(self, beams, theta):
        bob, eve = (np.linalg.slogdet(gram)[1] for _, gram in self._heard(beams, theta)[1])
        return (bob - eve) / np.log(2)

    def gradient(self, beams, theta):
        lit, heard = self._heard(beams, theta)
        bob, eve = (y @ np.linalg.inv(gram) for y, gram in heard)
        slope = np.vstack([bob, -eve]).conj() * (2 / np.log(2))
        at_irs = self.from_irs.T @ slope
        in_beams = self.direct.T @ slope + self.to_irs.T @ (theta[:, None] * at_irs)
        return (in_beams * self.amplitudes).conj(), (at_irs * lit).sum(axis=1).conj()


def run_pymanopt(dense, beams, theta, **options):
    """(seconds, result). Only the optimiser is timed, not building the problem."""
    antennas, streams = beams.shape
    manifold = Product([*[Sphere(2 * antennas)] * streams, ComplexCircle(len(theta))])

    def unpack(point):
        return np.column_stack([part.view(complex) for part in point[:-1]]), point[-1]

    def pack(beams, theta):
        return [*(beam.copy().view(float) for beam in beams.T), theta]

    @pymanopt.function.numpy(manifold)
    def cost(*point):
        return -dense.value(*unpack(point))

    @pymanopt.function.numpy(manifold)
    def gradient(*point):
        return [-part for part in pack(*dense.gradient(*unpack(point)))]

    peer = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    optimiser = pymanopt.optimizers.ConjugateGradient(verbosity=0, **options)
    with single_threaded():
        return timed(lambda: optimiser.run(peer, initial_point=pack(beams, theta)))
