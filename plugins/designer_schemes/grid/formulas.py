"""The exact loss of rows alone or columns alone, and a lower bound for both together.

Peeling fails on a *stopping set*: erased packets of which no line holds exactly one. The smallest
are a message with its two repairs, two messages of a line with the repairs that cross them, and
the four corners of a rectangle.
"""

from collections.abc import Sequence

import numpy as np

from designer.scheme import Floats, Ints, either
from designer_schemes.grid.hops import Hop, any_of
from designer_schemes.grid.matrix import COLUMN, MESSAGE, ROW, STAIRCASE, Matrix


def one_dimension_loss(matrix: Matrix, deadline: int, hops: Sequence[Hop]) -> float:
    """The loss of a `matrix` with one kind of line at most, on a path that forwards.

    An erased message is lost if its repair is late, or any other packet of its line is erased.
    """
    erased = either(hop.loss for hop in hops)
    if not matrix.lines:
        return erased
    (line,) = matrix.lines
    messages = np.add.outer(matrix.firsts(line), matrix.members(line))
    late = matrix.repair_arrival(line, messages) > messages + deadline
    if all(map(_is_independent, hops)):
        blocked = erased * any_of(erased, matrix.length(line))
    else:
        fates = _line_fates(matrix, line, messages, hops[0])
        for hop in hops[1:]:
            fates = _on_either(fates, _line_fates(matrix, line, messages, hop))
        blocked = fates[..., 1, 1]
    return float(np.where(late, erased, blocked).mean())


def _line_fates(matrix: Matrix, line: int, messages: Ints, hop: Hop) -> Floats:
    """`Hop.fates` for the `messages`, one line in each row, with the repair among the rest."""
    own = hop.clock(matrix, MESSAGE, messages)
    repair = hop.clock(matrix, line, matrix.repair_slot(line, messages[:, :1]))
    if repair[0, 0] == own[0, -1]:  # it shares the fate of the line's last message
        fates = hop.fates(own)
        fates[:, -1, 1, 1] += fates[:, -1, 1, 0]
        fates[:, -1, 1, 0] = 0
        return fates
    place = own.shape[1] - int(repair[0, 0] < own[0, -1])
    return np.delete(hop.fates(np.insert(own, [place], repair, axis=1)), place, axis=1)


def _on_either(one: Floats, other: Floats) -> Floats:
    """The fates on two hops in a row, where a packet is erased if either hop erases it."""
    fates = np.zeros_like(one)
    for own, rest, own_too, rest_too in np.ndindex(2, 2, 2, 2):
        chance = one[..., own, rest] * other[..., own_too, rest_too]
        fates[..., own | own_too, rest | rest_too] += chance
    return fates


def loss_at_least(matrix: Matrix, deadline: int, hops: Sequence[Hop]) -> float:
    """A lower bound on the loss of any path that includes these `hops`.

    Leaving hops out only takes erasures away, so the bound of any part of the path holds.
    """
    if not hops:
        return 0.0
    if len(matrix.lines) < 2:
        return one_dimension_loss(matrix, deadline, hops)
    independent = either(hop.loss for hop in hops if _is_independent(hop))
    bursty = (_bursty_bound(matrix, deadline, hop) for hop in hops if not _is_independent(hop))
    return max([_independent_bound(matrix, deadline, independent), *bursty])


def _independent_bound(matrix: Matrix, deadline: int, p: float) -> float:
    if p in (0, 1):
        return p
    # 1. A message whose column's repair is late depends on its row, where the row's repair and
    #    the neighbours whose columns are as late must all arrive.
    messages = np.arange(matrix.period)
    due, columns = messages + deadline, matrix.repair_arrival(COLUMN, messages)
    row_fails = any_of(p, _late_in_row(matrix, columns, due))
    row_fails[matrix.repair_arrival(ROW, messages) > due] = 1
    late = np.where(columns > due, row_fails, 0)
    # 2. Any message may lie in a smallest stopping set. The chance of that is concave in the rows
    #    that its column shares with the others, so it is no less than the mix of the two ends.
    in_set, shared = _in_stopping_set(matrix.cols, matrix.depth, p), _shared_rows(matrix)
    in_set_at_least = shared * in_set + (1 - shared) * _in_set_with_repairs(matrix, p)
    return p * (in_set_at_least + float(np.maximum(late - in_set, 0).mean()))


def _late_in_row(matrix: Matrix, arrivals: Ints, due: Ints) -> Ints:
    """For each message, how many of its row have `arrivals` after it is `due`."""
    row, past_all = np.arange(matrix.period) // matrix.cols, int(due[-1]) + 1
    ranked = np.sort(row * (past_all + 1) + np.minimum(arrivals, past_all))
    return (row + 1) * matrix.cols - np.searchsorted(ranked, row * (past_all + 1) + due, "right")


def _in_stopping_set(cols: int, depth: int, p: float) -> float:
    """The chance that an erased message of an even matrix lies in a smallest stopping set.

    Write the repairs as one more column and row, whose common corner is never sent. Each such set
    is then a rectangle. With i other erasures in the message's row, each other row completes one
    with chance p (1 - (1 - p)^i).
    """
    others = np.arange(cols)
    ways = np.concatenate([[0], np.cumsum(np.log((cols - others[1:]) / others[1:]))])
    binomial = np.exp(ways + others * np.log(p) + (cols - 1 - others) * np.log1p(-p))
    with_row_repair = -np.expm1(depth * np.log1p(-p * any_of(p, others)))
    without = -np.expm1((depth - 1) * np.log1p(-p * any_of(p, others + 1)) + np.log1p(-p))
    return float(binomial @ ((1 - p) * with_row_repair + p * without))


def _in_set_with_repairs(matrix: Matrix, p: float) -> float:
    """The same for the sets that hold a repair, which do not depend on the layout."""
    along_row = p + (1 - p) * any_of(p * p, matrix.cols - 1)
    along_column = p * any_of(p * p, matrix.depth - 1)
    return float(p * along_row + (1 - p) * along_column)


def _shared_rows(matrix: Matrix) -> float:
    """The mean share of the other rows of a message's column that a neighbour's column has too."""
    cols, depth = matrix.cols, matrix.depth
    if matrix.layout != STAIRCASE or min(cols, depth) == 1:
        return 1.0
    steps = np.arange(cols) % depth
    apart = np.abs(np.subtract.outer(steps, steps))
    missed = (2 * apart * (depth - apart) / depth).sum() / (cols * (cols - 1))
    return float(1 - missed / (depth - 1))


def _bursty_bound(matrix: Matrix, deadline: int, hop: Hop) -> float:
    """For each message, the likeliest way of losing it that involves one neighbour at most."""
    cols, messages = matrix.cols, np.arange(matrix.period)
    beside = np.where(messages % cols < cols - 1, messages + 1, messages - (cols > 1))

    def own(slots: Ints) -> Ints:
        return hop.clock(matrix, MESSAGE, slots)

    def repair(line: int, slots: Ints) -> Ints:
        """A repair that is late is as good as erased, so the message itself stands in for it."""
        sent = hop.clock(matrix, line, matrix.repair_slot(line, matrix.first(line, slots)))
        late = matrix.repair_arrival(line, slots) > messages + deadline
        return np.where(late, own(messages), sent)

    def all_erased(*clocks: Ints) -> Floats:
        return hop.all_erased(np.column_stack(clocks))

    # 1. The message with both of its repairs.
    alone = all_erased(own(messages), repair(ROW, messages), repair(COLUMN, messages))
    if cols == 1:
        return float(alone.mean())
    # 2. The message and its neighbour, with their columns' repairs.
    pair = own(messages), own(beside)
    with_repairs = all_erased(*pair, repair(COLUMN, messages), repair(COLUMN, beside))
    # 3. The two, and the two of another row that both columns cross. Whatever happened nearer,
    #    those are erased with no less than the chance from the kindest state a row away.
    top, other_top = matrix.first(COLUMN, messages), matrix.first(COLUMN, beside)
    apart = np.abs(top // cols - other_top // cols)
    gaps = np.unique(np.abs(pair[1] - pair[0]))
    both = hop.erase * (hop.steps(gaps) @ hop.erase).min(axis=0)
    least = float((hop.steps(np.array([cols - 1]))[0] @ both).min())
    rectangle = all_erased(*pair) * any_of(least, matrix.depth - 1 - apart)
    return float(np.maximum.reduce([alone, with_repairs, rectangle]).mean())


def _is_independent(hop: Hop) -> bool:
    return len(hop.start) == 1
