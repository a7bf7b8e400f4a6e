"""A closed-form estimate of the loss, for thousands of shapes at once. It only ranks and screens.

Given that a message is erased, it follows the chance that its row is of no help and the chance
that its column is not, as density evolution does. It then adds the short cycles, which that
method misses, and the stopping sets that a single burst makes of a message and the repair behind
it. Bursts enter as the excess chance of an erasure at a distance from another.
"""

from typing import NamedTuple

import numpy as np

from designer.scheme import Floats, Ints, Links, Mask, WindowRule, count_work, either
from designer_schemes.grid.matrix import EVEN, SPREAD, STAIRCASE

# The tuning values here are judgements, not measured optima.
_ROUNDS = 12
"""Turns of rows and columns. More matter only near the loss at which peeling stalls."""
_MOST_OVERHANG = 1.8
"""Just under the cube root of 6, so that the share of unfinished columns, x^3 / 6, stays below
1."""
_MOST_BRANCHING = 0.7
"""The sum over longer cycles, 1 / (1 - x), diverges at 1. A higher cap ranks crowded matrices
lower."""
_MOST_DECAY = 1 - 1e-6
"""Keeps 1 - decay, a divisor, above 0."""


class Erasures(NamedTuple):
    """A path in brief: d packets from an erasure, one has chance loss + excess * decay^(d - 1).

    Unlike a joined Markov chain, it has the same size for any path, and can describe a trace.
    """

    loss: float
    excess: float
    decay: float
    by_slot: bool

    @classmethod
    def on(cls, links: Links, hops: int) -> "Erasures":
        """The summary of a path of this many `hops` that forwards, traces included."""
        loss = near = far = 0.0
        for hop in range(hops):
            own = links.at_least([WindowRule((hop,), range(1), 0)])
            near += links.at_least([WindowRule((hop,), (0, 1), 1)]) - own**2
            far += links.at_least([WindowRule((hop,), (0, 3), 1)]) - own**2
            loss += (1 - loss) * own
        if near <= 1e-9 * loss:  # no more than rounding
            return cls(loss, 0.0, 0.0, False)
        decay = min(max(0.0, far / near) ** 0.5, _MOST_DECAY)
        return cls(loss, min(near / loss, 1 - loss), decay, any(map(links.by_slot, range(hops))))


class Shapes(NamedTuple):
    """Many matrices of one layout. The arrays hold the attributes of `Matrix`, one for each."""

    cols: Ints
    depth: Ints
    by_row: bool
    layout: str


def estimated_loss(shapes: Shapes, deadline: int, path: Erasures) -> Floats:
    """About the share of messages that each of the `shapes` loses. All have columns, or none."""
    cols, depth, p = shapes.cols, shapes.depth, path.loss
    count_work(1000 + 2 * len(cols))
    # The chance that a repair is erased along with the message just before it, beyond `p`.
    behind = 1.0 if path.by_slot else path.excess
    in_row = _same_burst(path.excess, path.decay, cols)
    kept: Floats = np.power(path.decay, cols - 1)  # of a burst's reach, over one row
    in_column = _same_burst(path.excess * kept, path.decay * kept, depth)
    row_repair_fails = either([p, behind / cols, np.maximum(0, 1 - (deadline + 1) / cols)])
    if not depth.any():
        return p * _line_fails(1.0, cols, in_row, p, row_repair_fails if shapes.by_row else 1.0)
    behind_column = 0.0 if shapes.layout == SPREAD else behind
    column_repair_fails = either([p, behind_column / depth])
    crowded = _line_fails(1.0, depth, in_column, p, column_repair_fails)
    rows_affected, late = _late_columns(shapes, deadline)
    if not shapes.by_row:
        return p * either([crowded, rows_affected * late])

    # 1. Rows and columns take turns, from the start at which no column has helped.
    #    In a staircase, each turn reaches columns that end later, and some of them too late.
    unfinished = np.clip(2 - deadline / (cols * depth), 0, _MOST_OVERHANG) ** 3 / 6
    unfinished *= shapes.layout == STAIRCASE
    column = np.ones(len(cols))
    for _ in range(_ROUNDS):
        row = _line_fails(either([column, unfinished]), cols, in_row, p, p)
        column = _line_fails(row, depth, in_column, p, p)
    row = _line_fails(column, cols, in_row, p, p)
    tree = either([row, row_repair_fails - p]) * either([column, behind_column / depth])
    # 2. Rectangles and longer cycles of scattered erasures, and rectangles of two bursts.
    branching = (cols - 1) * (depth - 1) * p * p
    cycles = p * branching / (1 - np.minimum(branching, _MOST_BRANCHING))
    twins = 1 - (1 + _same_burst(path.excess**2, path.decay**2, cols)) ** -2
    rectangles = cycles * (2 / 3 if shapes.layout == STAIRCASE else 1)
    rectangles += twins * _line_fails(1.0, depth, in_column, p, 0.0)
    # 3. One burst in the last row of an even matrix takes two messages and their repairs.
    last_row = either([behind_column**2 * path.excess] * 2) / depth * (shapes.layout == EVEN)
    # 4. A message whose column is late has only its row, where some neighbours are as late.
    blocked = either([late, column])
    waiting = rows_affected * late * _line_fails(blocked, cols, in_row, p, row_repair_fails)
    stopped = either([tree, np.minimum(rectangles, 1), last_row])
    return p * either([np.minimum(stopped, crowded), waiting])


def has_late_messages(shapes: Shapes, deadline: int | Ints) -> Mask:
    """For each of the `shapes`, whether the repair that bursts depend on is ever late."""
    if not shapes.depth.any():
        return np.asarray(shapes.cols > deadline + 1)
    rows_affected, late = _late_columns(shapes, deadline)
    return np.asarray(rows_affected * late > 0)


def _line_fails(
    crossing_fails: Floats | float,
    length: Ints,
    same_burst: Floats,
    p: float,
    repair_fails: Floats | float,
) -> Floats:
    """The chance that a line's repair fails, or another erasure in it has no help from across."""
    scattered = (1 - p * crossing_fails) ** (length - 1)
    return np.asarray(1 - (1 - repair_fails) * scattered / (1 + same_burst * crossing_fails) ** 2)


def _same_burst(excess: Floats | float, decay: Floats | float, length: Ints) -> Floats:
    """The mean number of messages on one side of an erased one that its burst takes from a line."""
    within_line = 1 - (1 - decay**length) / (np.maximum(length, 1) * (1 - decay))
    return np.asarray(excess / (1 - decay) * np.maximum(within_line, 0))


def _late_columns(shapes: Shapes, deadline: int | Ints) -> tuple[Floats, Floats]:
    """The share of rows in which some column's repair is late, and of such columns in them."""
    cols, depth = shapes.cols, shapes.depth
    if shapes.layout == SPREAD:
        # The first row's last message waits longest. Each column before it waits depth - 1 slots
        # less, and each row below it cols slots less.
        over = np.maximum(0, cols * depth + (cols - 1) * (depth - 1) - deadline)
        rows, step = np.minimum(depth, np.ceil(over / cols)), np.maximum(depth - 1, 1)
        top, bottom = (
            np.minimum(cols, np.ceil((over - row * cols) / step)) for row in (0, rows - 1)
        )
        return rows / depth, (rows > 0) * (top + bottom) / (2 * cols)
    share = np.maximum(0, depth - 1 - deadline // cols) / depth
    if shapes.layout == EVEN:
        return share, np.ones(len(cols))
    # A staircase mixes late and timely columns in every row, if it has a step for each.
    late = np.minimum(1, share * depth / np.minimum(cols, depth))
    return share / np.where(late > 0, late, 1), late
