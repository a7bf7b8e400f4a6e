"""Learning about an erasure model by asking it: how long it remembers, and where it is weak."""

from collections.abc import Iterator, Sequence

import numpy as np

from designer.channels.models import Channel, GilbertElliott
from designer.loss.estimate import Model
from designer.support.arrays import Mask

MAX_MEMORY = 2**19

_MEMORY_TRIALS = 96
_FEWEST_TRIALS = 18
_PROBED_SLOTS = 2**20
_PATTERNS_A_GROUP = 6
_SWAPS_A_PATTERN = 3


def run_apart(model: Model, T: int, erased: Mask) -> Mask:
    """The model on samples [hop, sample, slot], each of which ends in enough clean slots."""
    hops, samples, slots = erased.shape
    lost = model(erased.reshape(hops, -1))
    return np.concatenate([lost, np.zeros(T, bool)]).reshape(samples, slots)


def memory(model: Model, T: int, channels: Sequence[Channel], rng: np.random.Generator) -> int:
    """Slots after which an outage has stopped mattering; `MAX_MEMORY` or more if it never did.

    The same traffic is run with and without an outage before it, until the two agree.
    """
    hops, outage, horizon = len(channels), T + 1, 4 * (T + 1)
    while True:
        trials = max(_FEWEST_TRIALS, min(_MEMORY_TRIALS, _PROBED_SLOTS // horizon))
        calm = np.zeros((hops, trials, outage + 2 * horizon), bool)
        for hop, channel in enumerate(channels):
            calm[hop, :, outage : outage + horizon] = _traffic(channel, trials, horizon, rng)
        struck = calm.copy()
        for trial in range(trials):
            hop = trial % (hops + 1)
            struck[slice(None) if hop == hops else hop, trial, :outage] = True
        differs = (run_apart(model, T, calm) != run_apart(model, T, struck)).any(axis=0)
        # A trial's last T messages are still under way when the next trial's outage strikes.
        lasts = int(np.flatnonzero(differs[outage : len(differs) - T]).max(initial=-1)) + 1
        if lasts + T < horizon:
            return lasts + T + 1
        if horizon >= MAX_MEMORY:
            return MAX_MEMORY
        horizon = min(MAX_MEMORY, 4 * horizon)


def _traffic(channel: Channel, trials: int, slots: int, rng: np.random.Generator) -> Mask:
    """Half of a hidden chain's trials start in its worse state, where rare losses happen."""
    traffic = next(channel.stream(trials * slots, rng)).reshape(trials, slots)
    if isinstance(channel, GilbertElliott) and 0 < channel.bad_share < 1:
        for row in traffic[: trials // 2]:
            row[:] = next(channel.stream(slots, rng, channel.loss_bad >= channel.loss_good))
    return traffic


def weak_spots(
    model: Model, T: int, hops: int, gap: int, rng: np.random.Generator
) -> Iterator[tuple[Mask, int]]:
    """Sets of cells [hop, slot], each with how many erasures in it were seen to lose a message.

    An outage is thinned at random until every erasure left is needed. The cells that can then
    stand in for one of them are, for an MDS code, the rest of the codeword.
    """
    width = 2 * T + 1

    def loses(patterns: Mask) -> Mask:
        erased = np.zeros((hops, len(patterns), width + gap), bool)
        erased[..., :width] = patterns.reshape(-1, hops, width).swapaxes(0, 1)
        return run_apart(model, T, erased)[:, T]

    groups = np.vstack([np.eye(hops, dtype=bool), np.ones((1, hops), bool)])
    patterns = np.repeat(np.repeat(groups, width, axis=1), _PATTERNS_A_GROUP, axis=0)
    rows, cells = np.arange(len(patterns)), np.arange(hops * width)
    for cell in rng.permuted(np.tile(cells, (len(patterns), 1)), axis=1).T:
        thinner = patterns.copy()
        thinner[rows, cell] = False
        patterns = np.where(loses(thinner)[:, None], thinner, patterns)
    for pattern in patterns[loses(patterns)]:
        shape = pattern.copy()
        for member in rng.permutation(np.flatnonzero(pattern))[:_SWAPS_A_PATTERN]:
            shape |= loses((pattern & (cells != member)) | np.eye(len(cells), dtype=bool))
        grid = shape.reshape(hops, width)
        # A slot that counts on one of these hops is taken to count on all of them.
        grid = grid.any(axis=1)[:, None] & grid.any(axis=0)
        used = np.flatnonzero(grid.any(axis=0))
        if len(used):
            yield np.ascontiguousarray(grid[:, used[0] : used[-1] + 1]), int(pattern.sum())
