"""The erasure model: when a receiver that peels rows and columns learns each erased message.

A line repairs a message once its repair and all its other messages are known. So a message is
known at

    known[m] = min over its lines of max(the repair's slot, known[the line's other messages])

and the slots that solve this are found by lowering them from `NEVER`. Only erased packets are
ever looked at, so the work grows with the erasures and not with the stream.

The core's model of a code with `peeling` gives the same answers, slot by slot. This one is quicker
because arithmetic finds a message's two lines, and all lines of one kind can act at once.
"""

from functools import lru_cache
from itertools import cycle
from typing import NamedTuple

import numpy as np

from designer.scheme import Ints
from designer_schemes.grid.matrix import MESSAGE, NEVER, Matrix

_STARTS_SAMPLED = 32
"""Starts of a burst that are tried before all are. It affects only speed. The value is a
judgement."""


class _Lines(NamedTuple):
    """The lines of one kind that hold an erased message."""

    members: Ints
    """Places in the list of erased messages, line after line."""
    begins: Ints
    """Where each line begins in `members`."""
    line_of: Ints
    """The line of each of `members`."""
    arrival: Ints
    """The slot of each line's repair; `NEVER` if that was erased."""
    usable_until: Ints


def lost_messages(matrix: Matrix, deadline: int, erased: Ints) -> Ints:
    """The messages that are not known `deadline` slots after their own.

    Args:
        matrix: The code.
        deadline: The slots that a message may wait.
        erased: The numbers of the erased packets, rising. All others arrive.

    >>> rows_of_three = Matrix(cols=3, depth=0, by_row=True)
    >>> lost_messages(rows_of_three, 2, np.array([0, 4, 7])).tolist()
    [3]
    """
    periods, places = np.divmod(erased, matrix.packets)
    slots, kinds = periods * matrix.period + matrix.sent[0][places], matrix.sent[1][places]
    messages: Ints = slots[kinds == MESSAGE]
    if not (matrix.lines and len(messages)):
        return messages
    both = [_lines(matrix, line, messages, slots[kinds == line]) for line in matrix.lines]
    known = np.full(len(messages), NEVER)
    # Rows and columns take turns, until a turn gives the other kind nothing to work with.
    for turn, lines in enumerate(cycle(both), 1):
        if not _repair(lines, known) and turn >= len(both):
            break
    return messages[known > messages + deadline]


def _lines(matrix: Matrix, line: int, messages: Ints, erased_repairs: Ints) -> _Lines:
    first = matrix.first(line, messages)
    members = np.argsort(first, kind="stable")
    first = first[members]
    is_beginning = np.concatenate([[True], first[1:] != first[:-1]])
    first = first[is_beginning]
    arrival = matrix.repair_slot(line, first)
    erased = np.append(erased_repairs, NEVER)
    arrival[erased[np.searchsorted(erased, arrival)] == arrival] = NEVER
    begins, line_of = np.flatnonzero(is_beginning), np.cumsum(is_beginning) - 1
    return _Lines(members, begins, line_of, arrival, matrix.usable_until(first))


def _repair(lines: _Lines, known: Ints) -> bool:
    """Let each line bring forward the message that it knows last. True if any line did."""
    # 1. Only the latest of a line's messages can gain from it, and only if no other is as late.
    slots = known[lines.members]
    latest = np.maximum.reduceat(slots, lines.begins)
    is_latest = slots == latest[lines.line_of]
    alone = np.add.reduceat(is_latest, lines.begins) == 1
    # 2. The line gives it when the repair and the other messages are all there.
    slots[is_latest] = 0
    ready = np.maximum(np.maximum.reduceat(slots, lines.begins), lines.arrival)
    helps = alone & (ready < latest) & (ready <= lines.usable_until)
    # 3. Lines of one kind share no message, so all of them can act at once.
    gains = np.flatnonzero(is_latest & helps[lines.line_of])
    known[lines.members[gains]] = ready[lines.line_of[gains]]
    return bool(len(gains))


@lru_cache(maxsize=256)
def longest_burst(matrix: Matrix, deadline: int) -> int:
    """The most packets in a row that can be erased, from any start, with no message lost.

    >>> longest_burst(Matrix(cols=8, depth=4, by_row=False, layout="spread"), deadline=60)
    10
    """
    every_start = np.arange(matrix.packets)
    harmful, too_long = every_start, 2 * matrix.packets
    while len(harmful):
        # A few starts give an upper limit cheaply. Those that fail even there lower it again.
        sample = harmful[:: -(-len(harmful) // _STARTS_SAMPLED)]
        longest = 0
        while too_long - longest > 1:
            length = min(2 * longest + 1, (longest + too_long) // 2)
            if len(_harmful_starts(matrix, deadline, sample, length)):
                too_long = length
            else:
                longest = length
        harmful = _harmful_starts(matrix, deadline, every_start, longest)
        too_long = longest
    return longest


def _harmful_starts(matrix: Matrix, deadline: int, starts: Ints, length: int) -> Ints:
    """Those of the `starts` from which a burst of this `length` loses a message."""
    apart = 8  # periods, so that no line or repair meets two of the bursts
    begins = starts + np.arange(len(starts)) * apart * matrix.packets
    lost = lost_messages(matrix, deadline, np.add.outer(begins, np.arange(length)).ravel())
    return starts[np.unique(lost // (apart * matrix.period))]
