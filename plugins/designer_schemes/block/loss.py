"""Exact losses of a block code along a path: of messages, frames and blocks."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from designer.scheme import Floats, Ints, Links, count_work, either
from designer_schemes.block.blocks import Blocks, Leg
from designer_schemes.block.chances import block_gaps, chances_of, chances_work, lost_by_deadline
from designer_schemes.block.path import Path, path_of
from designer_schemes.block.tables import mean_loss

# The tuning values here are judgements, not measured optima.
_MAX_PHASES = 1_000_000
"""The most places of a message in its blocks that a formula goes through: time against an exact
answer."""
_MAX_STEPS = 20_000
"""The same for the packets of interleaved blocks on a bursty path."""


class _RunLoss(Protocol):
    def __call__(self, first: Ints, stop: Ints, /) -> Floats: ...


def frame_loss(legs: Sequence[Leg], links: Links, frame: int = 1) -> float | None:
    """The share of frames that lose a message on some leg; None where no formula reaches.

    With frames of one message this is the share of messages lost.
    """
    paths = [path_of(links, leg.hops) for leg in legs]
    if not all(complete for _, complete in paths):
        return None
    on_paths = [(path, leg) for (path, _), leg in zip(paths, legs, strict=True)]
    if frame == 1 and _means_will_do(on_paths):
        return either([_mean(path, leg) for path, leg in on_paths])
    # Some places in a block are worse than others, so the legs are joined frame by frame.
    phases = math.lcm(*(_phases(leg.blocks, frame) for leg in legs))
    if phases > _MAX_PHASES:
        return None
    lost = np.zeros(phases)
    for path, leg in on_paths:
        by_phase = _by_phase(path, leg.blocks, leg.blocks.late(leg.wait), frame)
        if by_phase is None:
            return None
        lost += (1 - lost) * np.tile(by_phase, phases // len(by_phase))
    return min(1.0, float(lost.mean()))


def frame_loss_on(path: Path, blocks: Blocks, wait: int, frame: int) -> float | None:
    """`frame_loss` for one leg."""
    by_phase = _by_phase(path, blocks, blocks.late(wait), frame)
    return None if by_phase is None else min(1.0, float(by_phase.mean()))


def block_loss(legs: Sequence[Leg], links: Links) -> float | None:
    """The share of blocks that cannot be rebuilt. With several legs no block goes end to end."""
    path, complete = path_of(links, legs[0].hops)
    return mean_loss(path, legs[0].blocks).blocks if complete and len(legs) == 1 else None


def loss_bound(legs: Sequence[Leg], links: Links) -> float:
    """A quick lower bound on the share of messages lost."""
    on_paths = [(path_of(links, leg.hops)[0], leg) for leg in legs]
    bounds = [_mean(path, leg) for path, leg in on_paths]
    return either(bounds) if _means_will_do(on_paths) else max(bounds)


def _means_will_do(on_paths: Sequence[tuple[Path, Leg]]) -> bool:
    """Whether a message's place in its block matters on one leg at most."""

    def uneven(path: Path, leg: Leg) -> bool:
        return bool(leg.blocks.late(leg.wait) if path.independent else leg.blocks.span)

    return sum(uneven(path, leg) for path, leg in on_paths) <= 1


def _mean(path: Path, leg: Leg) -> float:
    return mean_loss(path, leg.blocks, leg.blocks.late(leg.wait)).messages


def _phases(blocks: Blocks, frame: int) -> int:
    """The number of frames after which they lie in the blocks as the first did."""
    return blocks.period // math.gcd(blocks.period, frame)


def _by_phase(path: Path, blocks: Blocks, late: int, frame: int) -> Floats | None:
    """The chance that frame 0, 1, ... loses a message, up to where they repeat."""
    count_work(300 + chances_work(path, blocks) * blocks.depth, once=(path, blocks, late, frame))
    return _kept_by_phase(path, blocks, late, frame)


@lru_cache(4096)
def _kept_by_phase(path: Path, blocks: Blocks, late: int, frame: int) -> Floats | None:
    k, m, depth = blocks
    starts = np.arange(_phases(blocks, frame)) * frame % blocks.period
    if path.independent:
        if len(starts) * depth > _MAX_PHASES:
            return None
        return _independent_frames(path, blocks, late, starts, frame)
    if depth == 1:
        return _consecutive_frames(path, blocks, late, starts, frame)
    # Interleaved blocks share bursts, which no product of their chances can say.
    if frame > 1 or (k + m) * depth > _MAX_STEPS:
        return None
    by_lane = []
    for lane in range(depth):
        if (lost := _run_loss(path, blocks, late, lane)) is None:
            return None
        by_lane.append(lost(np.arange(k), np.arange(k) + 1).sum(axis=2) @ path.start)
    return np.column_stack(by_lane).ravel()


def _run_loss(path: Path, blocks: Blocks, late: int, lane: int = 0) -> _RunLoss | None:
    gaps = block_gaps(blocks, lane)
    block = chances_of(path, gaps, blocks.k, blocks.m)
    if block is None or not late:
        return None if block is None else block.lost
    uncoded = chances_of(path, gaps, blocks.k, 0)
    assert uncoded is not None  # it is less work than the block
    return partial(lost_by_deadline, block, uncoded, late)


def _independent_frames(path: Path, blocks: Blocks, late: int, starts: Ints, frame: int) -> Floats:
    """Blocks fail independently, so the logarithms of their chances to spare a frame add up."""
    lost, period, depth = _run_loss(path, blocks, late), blocks.period, blocks.depth
    assert lost is not None

    def log_spared(first: Ints, stop: Ints) -> Floats:
        """For messages first <= t < stop of one period."""
        to_place = depth - 1 - np.arange(depth)
        places = [((ends[:, None] + to_place) // depth).ravel() for ends in (first, stop)]
        chances = np.minimum(lost(*places).reshape(-1, depth), np.nextafter(1, 0))
        total: Floats = np.log1p(-chances).sum(axis=1)
        return total

    crossed, rest = np.divmod(starts + frame, period)
    zero = np.zeros_like(starts)
    spared = log_spared(starts, np.minimum(starts + frame, period))
    spared += np.maximum(0, crossed - 1) * log_spared(zero[:1], zero[:1] + period)
    spared += log_spared(zero, rest * (crossed > 0))
    by_phase: Floats = -np.expm1(spared)
    return by_phase


def _consecutive_frames(
    path: Path, blocks: Blocks, late: int, starts: Ints, frame: int
) -> Floats | None:
    """A frame has the end of one block, then whole ones, then the start of another."""
    if (lost := _run_loss(path, blocks, late)) is None:
        return None
    k, states = blocks.k, path.states
    passes = path.move(k + blocks.m, k)
    crossed, rest = np.divmod(starts + frame, k)
    zero = np.zeros_like(starts)
    head = lost(starts, np.minimum(starts + frame, k))
    whole = lost(zero[:1], zero[:1] + k)[0]
    # later[phase, s]: the chance of a loss after the first block, from state s.
    later = lost(zero, rest * (crossed > 0)).sum(axis=2)
    # One more whole block in front turns x into (passes - whole) x + whole 1.
    in_front = np.eye(states + 1)
    in_front[:states] = np.column_stack([passes - whole, whole.sum(axis=1)])
    for count in np.unique(crossed[crossed > 1]):
        power = np.linalg.matrix_power(in_front, count - 1)[:states]
        later[crossed == count] = later[crossed == count] @ power[:, :-1].T + power[:, -1]
    from_state = head.sum(axis=2) + ((passes - head) @ later[:, :, None])[:, :, 0]
    by_phase: Floats = from_state @ path.start
    return by_phase
