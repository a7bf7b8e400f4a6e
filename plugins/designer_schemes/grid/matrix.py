"""Which messages each repair covers, when it is sent, and how long it is of use.

Messages fill a matrix row by row. A *line* is a row or a column, and has one repair: the XOR of
its messages. A line is known by its first message, and a message by the slot in which it enters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.scheme import Ints, Schedule

MESSAGE, ROW, COLUMN = range(3)
"""The kinds of packet. The last two are also the kinds of line."""

LAYOUTS = EVEN, STAIRCASE, SPREAD = "even", "staircase", "spread"
NEVER = 2**62
"""A slot after every other."""

MOST_MESSAGES = 10_000
"""The largest matrix. A larger one could not be repaired within any delay that can be asked for."""
MOST_COLUMNS = 255
"""The most columns that may have repairs: SRT and SMPTE 2022-1 number them in one byte."""


@dataclass(frozen=True)
class Matrix:
    """One arrangement of row and column repairs.

    Attributes:
        cols: Messages in a row.
        depth: Messages in a column; 0 if columns have no repairs.
        by_row: Whether rows have repairs.
        layout: `even`: all columns start in the top row, and a repair follows its line at once.
            `staircase`: each column starts a row below the one before. `spread`: as `even`, but
            the columns' repairs are spaced out over the next matrix.
        order: The kinds of packet in the order that they take within one slot.
        row_lag: Slots from a row's last message to its repair.
        history: The age in slots past which the receiver forgets a message; None for no limit.

    >>> Matrix(cols=3, depth=2, by_row=True).schedule.counts
    (1, 1, 2, 2, 2, 3)
    """

    cols: int
    depth: int
    by_row: bool
    layout: str = EVEN
    order: tuple[int, int, int] = (MESSAGE, COLUMN, ROW)
    row_lag: int = 0
    history: int | None = None

    @property
    def period(self) -> int:
        """Messages in the matrix."""
        return self.cols * max(1, self.depth)

    @property
    def packets(self) -> int:
        """Packets in one period, repairs included."""
        return self.period + sum(self.period // self.length(line) for line in self.lines)

    @property
    def lines(self) -> tuple[int, ...]:
        """The kinds of line that have repairs."""
        return (ROW,) * self.by_row + (COLUMN,) * (self.depth > 0)

    @property
    def longest_wait(self) -> int:
        """The most slots that a message can wait and still be repaired."""
        waits = [self.cols - 1 + self.row_lag if self.by_row else 0]
        if self.depth and self.layout == SPREAD:
            waits.append(self.period + (self.cols - 1) * (self.depth - (not self.by_row)))
        elif self.depth and self.by_row:
            waits.append(self.period * (2 if self.layout == STAIRCASE else 1) - 1)
        elif self.depth:
            waits.append(self.period - self.cols)
        return min(max(waits), NEVER if self.history is None else self.history)

    @property
    def memory(self) -> range:
        """`usable_until` as a decoder has it: how many slots back it looks, slot by slot."""
        if self.history is None and self.depth and self.layout == STAIRCASE:
            return range(self.period, 2 * self.period)
        kept = self.longest_wait if self.history is None else self.history
        return range(kept, kept + 1)

    def length(self, line: int) -> int:
        """Messages in a line of this kind."""
        return self.cols if line == ROW else self.depth

    def members(self, line: int) -> Ints:
        """The messages of a line of this kind, counted from its first."""
        return np.arange(self.length(line)) * (1 if line == ROW else self.cols)

    def first(self, line: int, messages: Ints) -> Ints:
        """The first message of the line of this kind that holds each of the `messages`."""
        column = messages % self.cols
        if line == ROW:
            return messages - column
        top = column + self.cols * (column % self.depth) if self.layout == STAIRCASE else column
        return messages - (messages - top) % self.period

    def firsts(self, line: int) -> Ints:
        """The lines of this kind that begin in the first period."""
        messages = np.arange(self.period)
        return np.flatnonzero(self.first(line, messages) == messages)

    def repair_slot(self, line: int, first: Ints) -> Ints:
        """The slot in which the repair of each line is sent."""
        if line == ROW:
            return first + self.cols - 1 + self.row_lag
        if self.layout == SPREAD:
            return first + self.period + first % self.cols * (self.depth - 1)
        return first + self.period - self.cols

    def usable_until(self, first: Ints) -> Ints:
        """The last slot in which each line can repair a message.

        A staircase's lines cross without end, so the receiver must cut the chain somewhere. It
        does as SRT does, and drops a matrix's lines when the matrix after next begins.
        """
        if self.history is not None:
            return first + self.history
        if self.depth and self.layout == STAIRCASE:
            return (first // self.period + 2) * self.period - 1
        return np.full_like(first, NEVER - 1)

    def repair_arrival(self, line: int, messages: Ints) -> Ints:
        """The slot of the repair that covers each message; `NEVER` if it is of no use by then."""
        first = self.first(line, messages)
        slots = self.repair_slot(line, first)
        return np.where(slots <= self.usable_until(first), slots, NEVER)

    @cached_property
    def schedule(self) -> Schedule:
        """The number of packets in each slot."""
        return Schedule(tuple(np.bincount(self.sent[0]).tolist()))

    @cached_property
    def sent(self) -> tuple[Ints, Ints]:
        """The slot and the kind of each packet of one period, in the order of sending."""
        present = np.zeros((self.period, 3), bool)
        present[:, MESSAGE] = True
        for line in self.lines:
            present[self.repair_slot(line, self.firsts(line)) % self.period, line] = True
        slots, turns = np.nonzero(present[:, self.order])
        return slots, np.array(self.order)[turns]

    def packet_number(self, kind: int, slots: Ints) -> Ints:
        """How many packets precede the one of this `kind` in each of the `slots`."""
        periods, phases = np.divmod(slots, self.period)
        numbers: Ints = periods * self.packets + self._numbers[kind, phases]
        return numbers

    @cached_property
    def _numbers(self) -> Ints:
        slots, kinds = self.sent
        numbers = np.zeros((3, self.period), np.int64)
        numbers[kinds, slots] = np.arange(self.packets)
        return numbers
