"""The likelihood of a trace under a Gilbert-Elliott channel, and its gradient.

With M(x)[i, j] = P(outcome x in state i) P(i to j), the likelihood is start M(x1) ... M(xn) 1.
A run of equal outcomes is a matrix power. The runs are then multiplied in pairs, level by level,
and each distinct pair only once. So the work follows the number of runs, not of packets.
"""

import numpy as np

from designer.support.arrays import Floats, Ints, Mask

# The first nodes of each level while the powers are built; then node 0 alone keeps its meaning.
_IDENTITY, _ARRIVAL, _ERASURE, _FIRST_RUN = range(4)
_EDGE = 1e-15
"""Keeps chances a few roundings away from 0 and 1, where the logarithm has no slope."""


def run_lengths(erased: Mask) -> Ints:
    """Each run as twice its length, plus 1 if it is a run of erasures."""
    starts = np.flatnonzero(np.diff(erased, prepend=not erased[0]))
    return 2 * np.diff(starts, append=len(erased)) + erased[starts]


class Likelihood:
    """Parameters are an array of p, r, the loss in the bad state and the loss in the good state."""

    def __init__(self, runs: Ints) -> None:
        self.packets = int((runs // 2).sum())
        distinct, nodes = np.unique(runs, return_inverse=True)
        self._levels = _power_levels(distinct)
        nodes += _FIRST_RUN
        while len(nodes) > 1:
            nodes = np.append(nodes, [_IDENTITY] * (len(nodes) % 2)).astype(np.int64)
            pairs = np.append(_IDENTITY, nodes[::2] << 32 | nodes[1::2])
            distinct, nodes = np.unique(pairs, return_inverse=True)
            nodes = nodes[1:]
            self._levels.append((distinct >> 32, distinct & 0xFFFFFFFF))
        self._root = int(nodes[0])

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The natural logarithm of the likelihood, and its derivative by each parameter."""
        p, r, bad, good = np.clip(parameters, _EDGE, 1 - _EDGE)
        step = np.array([[1 - p, p], [r, 1 - r]])
        erase = np.array([[good], [bad]])
        start = np.array([r, p]) / (p + r)

        # Matrices lie along the last axis. Each is scaled to a sum of 1, against underflow.
        matrices = np.stack([np.eye(2), (1 - erase) * step, erase * step], axis=-1)
        log_scales = np.zeros(3)
        tape = []
        for left, right in self._levels:
            first, second = matrices.take(left, axis=2), matrices.take(right, axis=2)
            product = _multiply(first, second)
            scale = product.sum(axis=(0, 1))
            tape.append((left, right, first, second, scale, len(log_scales)))
            matrices = product / scale
            log_scales = log_scales[left] + log_scales[right] + np.log(scale)
        by_start = matrices[:, :, self._root].sum(axis=1)
        chance = start @ by_start

        # The chain rule, from the root back down to the two matrices of a single packet.
        slope = np.zeros_like(matrices)
        slope[:, :, self._root] = start[:, None] / chance
        for left, right, first, second, scale, count in reversed(tape):
            slope /= scale
            to_first = _sum_by(left, _multiply(slope, second.swapaxes(0, 1)), count)
            slope = to_first + _sum_by(right, _multiply(first.swapaxes(0, 1), slope), count)
        by_step = slope[:, :, _ARRIVAL] * (1 - erase) + slope[:, :, _ERASURE] * erase
        by_erase = ((slope[:, :, _ERASURE] - slope[:, :, _ARRIVAL]) * step).sum(axis=1)
        by_bad_share = (by_start[1] - by_start[0]) / chance / (p + r) ** 2
        gradient = [
            by_step[0, 1] - by_step[0, 0] + by_bad_share * r,
            by_step[1, 0] - by_step[1, 1] - by_bad_share * p,
            by_erase[1],
            by_erase[0],
        ]
        return float(np.log(chance) + log_scales[self._root]), np.array(gradient)


def _power_levels(runs: Ints) -> list[tuple[Ints, Ints]]:
    """Square and multiply: each level takes in one more bit of every run's length."""
    lengths, outcome = runs // 2, _ARRIVAL + runs % 2
    squares = np.arange(_FIRST_RUN)
    so_far = np.full(len(runs), _IDENTITY)
    levels = []
    for bit in range(int(lengths.max()).bit_length()):
        factor = np.where(lengths >> bit & 1, outcome, _IDENTITY)
        levels.append((np.append(squares, so_far), np.append(squares, factor)))
        so_far = _FIRST_RUN + np.arange(len(runs))
    return levels


def _multiply(first: Floats, second: Floats) -> Floats:
    product: Floats = np.einsum("ijn,jkn->ikn", first, second)
    return product


def _sum_by(nodes: Ints, matrices: Floats, count: int) -> Floats:
    sums = [np.bincount(nodes, entry, count) for entry in matrices.reshape(4, -1)]
    return np.array(sums, float).reshape(2, 2, count)
