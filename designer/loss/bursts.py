"""Which bursts an erasure model corrects: one on each hop, at any distance from each other."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from designer.loss.estimate import Model
from designer.loss.probe import run_apart
from designer.support.arrays import Mask

_MAX_SLOTS = 2**24


def placements(T: int, bursts: Sequence[int]) -> list[range]:
    """For each hop, the starts worth trying. One burst stays put; the others pass it by."""
    reach = 2 * T + max(bursts)
    anchor = next((hop for hop, burst in enumerate(bursts) if burst), 0)
    return [
        range(2 * reach + 1) if burst and hop != anchor else range(reach, reach + 1)
        for hop, burst in enumerate(bursts)
    ]


def pattern(T: int, bursts: Sequence[int], starts: Sequence[int]) -> Mask:
    """The bursts, with enough calm around them that nothing carries over."""
    first = min((start for start, burst in zip(starts, bursts, strict=True) if burst), default=0)
    ends = [
        start - first + burst if burst else 0 for start, burst in zip(starts, bursts, strict=True)
    ]
    erased = np.zeros((len(bursts), max(ends) + 2 * T + 1), bool)
    for row, end, burst in zip(erased, ends, bursts, strict=True):
        row[end - burst : end] = True
    return np.pad(erased, ((0, 0), (T, 0)))


def corrects(model: Model, T: int, bursts: Sequence[int]) -> bool:
    """False also where the placements are too many to be sure."""
    if sum(bursts) > T:
        return False  # back to back, they leave no path
    lengths = np.array(bursts)
    # Each hop alone comes first: it is cheap, and most codes that fail, fail there.
    slots = np.arange(-T, 3 * T + 1)
    alone = np.eye(len(bursts), dtype=bool)[..., None] & (slots >= 0) & (slots < lengths[:, None])
    if run_apart(model, T, alone).any():
        return False
    if np.count_nonzero(lengths) < 2:
        return True
    ranges = placements(T, bursts)
    slots = np.arange(-T, max(r.stop for r in ranges) + max(bursts) + 2 * T)
    if math.prod(map(len, ranges)) * len(slots) > _MAX_SLOTS:
        return False
    starts = np.array(list(itertools.product(*ranges))).T[..., None]
    together = (slots >= starts) & (slots < starts + lengths[:, None, None])
    return not run_apart(model, T, together).any()
