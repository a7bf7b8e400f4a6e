"""Admissible erasure patterns that are hard on a code. Each ends in calm, so they can be joined."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from designer.loss import bursts
from designer.support.arrays import Mask
from designer.verify.timing import then_calm

_WINDOWS = 6


def back_to_back(T: int, N: Sequence[int], rng: np.random.Generator) -> Iterator[Mask]:
    """A full burst on each hop: each starting where the last ended, then at every other spacing."""
    for gap in sorted(range(-T - 1, T + 2), key=abs):
        starts = itertools.accumulate(tolerated + gap for tolerated in (0, *N[:-1]))
        yield bursts.pattern(T, N, list(starts))


def periodic(T: int, N: Sequence[int], rng: np.random.Generator) -> Iterator[Mask]:
    """N of every T + 1 slots: in one run, evenly spread, or anywhere."""
    for style in itertools.cycle(range(3)):
        period = np.zeros((len(N), T + 1), bool)
        for row, count in zip(period, N, strict=True):
            run = np.arange(count)
            places = (run, run * (T + 1) // max(count, 1), rng.permutation(T + 1)[:count])[style]
            row[(places + rng.integers(T + 1)) % (T + 1)] = True
        yield then_calm(np.tile(period, _WINDOWS // 2), T + 1)


def packed(T: int, N: Sequence[int], rng: np.random.Generator) -> Iterator[Mask]:
    """Erasures again almost as soon as the window allows."""
    while True:
        yield sliding(T, N, rng.uniform(0.6, 0.95, len(N)).tolist(), rng)


def scattered(T: int, N: Sequence[int], rng: np.random.Generator) -> Iterator[Mask]:
    """Random erasures, around as many as the guarantee allows."""
    while True:
        yield sliding(T, N, [rng.uniform(0.5, 2) * count / (T + 1) for count in N], rng)


ADVERSARIES = {
    "back-to-back bursts": back_to_back,
    "periodic": periodic,
    "packed windows": packed,
    "random": scattered,
}


def sliding(T: int, N: Sequence[int], chances: Sequence[float], rng: np.random.Generator) -> Mask:
    """Each slot is erased by chance, unless its window is full."""
    erased = rng.random((len(N), _WINDOWS * (T + 1))) < np.array(chances)[:, None]
    for row, tolerated in zip(erased, N, strict=True):
        kept = [-T - 1] * tolerated
        for slot in np.flatnonzero(row).tolist():
            row[slot] = tolerated > 0 and slot - kept[-tolerated] > T
            kept += [slot] if row[slot] else []
    return then_calm(erased, T + 1)


def lone_bursts(T: int, longest: Sequence[int]) -> Iterator[Mask]:
    """Every burst up to the longest, on one hop at a time; each hop's longest first."""
    for short_by in range(max(longest)):
        for hop, length in enumerate(longest):
            if length > short_by:
                alone = [(length - short_by) * (h == hop) for h in range(len(longest))]
                yield bursts.pattern(T, alone, [0] * len(alone))


def joint_bursts(
    T: int, lengths: Sequence[int], most: int, rng: np.random.Generator
) -> Iterator[Mask]:
    """One burst on each hop, in every placement, or in `most` random ones if there are more."""
    ranges = bursts.placements(T, lengths)
    if math.prod(map(len, ranges)) <= most:
        yield from (bursts.pattern(T, lengths, starts) for starts in itertools.product(*ranges))
        return
    yield from back_to_back(T, lengths, rng)
    for _ in range(most):
        yield bursts.pattern(T, lengths, rng.integers(T + 1, size=len(lengths)).tolist())


def at_each_start(pattern: Mask, starts: int) -> Mask:
    """The pattern over and over, so that it begins once at each of a period's `starts`."""
    width = pattern.shape[1]
    while math.gcd(width, starts) > 1:
        width += 1
    return np.tile(then_calm(pattern, width - pattern.shape[1]), starts)
