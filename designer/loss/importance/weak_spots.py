"""Finding the sets of slots in which few erasures lose a message, by asking the erasure model."""

from collections.abc import Iterator

import numpy as np

from designer.loss.model import ErasureModel
from designer.support.arrays import Mask

# The tuning values here are judgements, not measured optima.
_PATTERNS_A_GROUP = 6
"""Losing patterns sought for each hop, and for all together. More find more weak spots, for more
runs of the model."""
_SWAPS_A_PATTERN = 3
"""Erasures of a pattern for which stand-ins are sought, with the same trade."""


def probing_cost(model: ErasureModel, gap: int) -> int:
    """About how many slots `weak_spots` runs through the model."""
    width, patterns = 2 * model.T + 1, (model.hops + 1) * _PATTERNS_A_GROUP
    return model.hops * width * (width + gap) * patterns * (1 + _SWAPS_A_PATTERN)


def weak_spots(
    model: ErasureModel, gap: int, rng: np.random.Generator
) -> Iterator[tuple[Mask, int]]:
    """Sets of cells [hop, slot], each with how many erasures in it were seen to lose a message.

    `gap` clean slots lie between one trial and the next. For an MDS code a set is a codeword.
    """
    T, hops = model.T, model.hops
    width = 2 * T + 1

    def loses(patterns: Mask) -> Mask:
        """For each row of hops * width cells, whether it loses the message in its middle."""
        erased = np.zeros((hops, len(patterns), width + gap), bool)
        erased[..., :width] = patterns.reshape(-1, hops, width).swapaxes(0, 1)
        return model(erased.reshape(hops, -1))[T :: width + gap]

    # 1. Start from an outage on each hop, and on all.
    groups = np.vstack([np.eye(hops, dtype=bool), np.ones((1, hops), bool)])
    patterns = np.repeat(np.repeat(groups, width, axis=1), _PATTERNS_A_GROUP, axis=0)
    # 2. Thin each at random, until every erasure that is left is needed.
    rows, cells = np.arange(len(patterns)), np.arange(hops * width)
    for cell in rng.permuted(np.tile(cells, (len(patterns), 1)), axis=1).T:
        thinner = patterns.copy()
        thinner[rows, cell] = False
        patterns = np.where(loses(thinner)[:, None], thinner, patterns)
    # 3. Add the cells that can stand in for one of those erasures.
    for pattern in patterns[loses(patterns)]:
        spot = pattern.copy()
        for member in rng.permutation(np.flatnonzero(pattern))[:_SWAPS_A_PATTERN]:
            spot |= loses((pattern & (cells != member)) | np.eye(len(cells), dtype=bool))
        grid = spot.reshape(hops, width)
        # A slot that counts on one of these hops is taken to count on all of them.
        grid = grid.any(axis=1)[:, None] & grid.any(axis=0)
        used = np.flatnonzero(grid.any(axis=0))
        if len(used):
            yield np.ascontiguousarray(grid[:, used[0] : used[-1] + 1]), int(pattern.sum())
