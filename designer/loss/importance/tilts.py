"""Proposals for any code: a window of steps in which erasures are more likely than in truth.

A window's *surprise* is the Kullback-Leibler divergence of its tilted erasures from the true ones.
A window of surprise s shows the events whose chance is about exp(-s).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from designer.channels.models import RandomChannel
from designer.loss.importance import tilted
from designer.loss.importance.chains import chains_of
from designer.support.arrays import Floats, Ints, Mask

SURPRISES = (
    (2.0, 4.0, 7.0, 11.0),
    (16.0, 23.0, 32.0, 45.0),
    (64.0, 90.0, 128.0, 200.0, 320.0, 500.0),
)
"""In sets of rising rarity. A later set is used only if the earlier ones lose too little."""

# The tuning values here are judgements, not measured optima.
_TILTS = np.geomspace(1e-3, 100, 192)
"""The grid on which a tilt is interpolated. A coarse one costs samples, and adds no bias."""
_NUDGE = 1e-4
"""The relative step of a numerical slope: truncation against rounding."""
_SHARE_OF_MOST_SURPRISE = 0.9
"""Tilts stop short of erasing a whole window, where all samples would be alike."""


class Tilts:
    """`Proposals` with a tilted window for each width and surprise, on each hop alone and on all.

    Args:
        channels: The hops.
        widths: The windows' lengths in steps.
        surprises: The windows' surprises.
    """

    def __init__(
        self, channels: Sequence[RandomChannel], widths: Sequence[int], surprises: tuple[float, ...]
    ) -> None:
        self._chains = chains_of(channels)
        groups = {hop: tuple(channels[hop : hop + 1]) for hop in range(len(channels))}
        if len(channels) > 1:
            groups[-1] = tuple(channels)
        windows = [
            (struck, width, *tilt_and_scale)
            for struck, hops in groups.items()
            for width in widths
            for tilt_and_scale in _tilts(hops, width, surprises)
        ]
        struck, width, tilt, log_scale = zip(*windows or [(0, 1, 0.0, 0.0)], strict=True)
        self._windows = tilted.Windows(*map(np.array, (struck, width, tilt, log_scale)))
        self.possible = np.ones(len(struck), bool)

    def draw(self, erased: Mask, chosen: Ints, rows: Ints, rng: np.random.Generator) -> None:
        """Fill sample rows[i] with window chosen[i] at a random place."""
        tilted.draw(self._chains, self._windows, chosen, erased, rows, int(rng.integers(2**32)))

    def ratios(self, erased: Mask, rows: Ints) -> Floats:
        """Each window's likelihood ratio, averaged over its places."""
        out = np.zeros((len(self.possible), len(rows)))
        tilted.ratios(self._windows, erased[:, rows].transpose(0, 2, 1).copy(), out)
        return out


def untilted(channels: Sequence[RandomChannel]) -> Tilts:
    """One proposal: the true hops."""
    return Tilts(channels, (), ())


def window_widths(least: int, most: int) -> list[int]:
    """Powers of the square root of 2 in this range, so that codes share their windows.

    >>> window_widths(3, 20)
    [3, 4, 6, 8, 11, 16]
    """
    powers = {round(2 ** (half / 2)) for half in range(2 * most.bit_length())}
    return sorted(width for width in powers if least <= width <= most)


@lru_cache(maxsize=4096)
def _tilts(
    hops: tuple[RandomChannel, ...], width: int, surprises: tuple[float, ...]
) -> list[tuple[float, float]]:
    """The tilt and its exact log M, for each of these surprises that the window can come near."""
    curve = np.maximum.accumulate(np.sum([_surprise_curve(hop, width) for hop in hops], axis=0))
    most = _SHARE_OF_MOST_SURPRISE * curve[-1]
    if most < min(surprises) / 2:
        return []
    tilts = np.interp(np.unique(np.minimum(surprises, most)), curve, _TILTS)
    log_scales = np.sum([_log_scale(hop, width, tilts) for hop in hops], axis=0)
    return list(zip(tilts.tolist(), log_scales.tolist(), strict=True))


@lru_cache(maxsize=1024)
def _surprise_curve(channel: RandomChannel, width: int) -> Floats:
    """For each of `_TILTS`, t E[S] - log M. The tilted mean E[S] is the slope of log M."""
    both = np.concatenate([_TILTS, _TILTS * (1 + _NUDGE)])
    log_scale, nudged = _log_scale(channel, width, both).reshape(2, -1)
    return np.asarray((nudged - log_scale) / _NUDGE - log_scale)


def _log_scale(channel: RandomChannel, width: int, tilts: Floats) -> Floats:
    """log M for each tilt, where M = start (weights step)^width 1, by repeated squaring."""
    start, step, erase = channel.markov
    weights = 1 + erase * np.expm1(tilts)[:, None]
    if np.count_nonzero(start) == 1:
        return np.asarray(width * np.log(weights @ start))
    # Each matrix and vector is kept near 1, with its factor as a logarithm beside it.
    power, log_power = weights[:, :, None] * step, np.zeros(len(tilts))
    product, log_product = np.tile(start, (len(tilts), 1, 1)), np.zeros(len(tilts))
    while width:
        if width % 2:
            product = product @ power
            total = product.sum(axis=(1, 2))
            product, log_product = product / total[:, None, None], log_product + log_power
            log_product += np.log(total)
        power, width = power @ power, width // 2
        total = power.sum(axis=(1, 2))
        power, log_power = power / total[:, None, None], 2 * log_power + np.log(total)
    return log_product
