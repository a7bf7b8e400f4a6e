"""Gauss-Jordan elimination over the symbols that a receiver does not know yet.

Each unknown message has k columns, the oldest first. Row c, if there is one, is the equation whose
first term is column c, with coefficient 1; no other row has a term there. A column whose row has
no other term is solved. The erasure model runs this with values of width 0, and the codec with the
symbols' elements.
"""

from typing import NamedTuple

import numpy as np

from designer.coding.field import Field, Tables, clear, copy
from designer.coding.linear.kernels import LANES, add_multiple
from designer.support.arrays import Elements, Ints
from designer.support.jit import step

# What `status` says of a column.
FREE, PIVOT, SOLVED = 0, 1, 2
# What `first_column` says of a message that has no columns.
KNOWN, FORGOTTEN = -1, -2
# The entries of `counters`: the first column in use; the end of those in use; how many of them are
# not solved; and how many messages `finished` lists.
LOW, HIGH, UNSOLVED, FINISHED = range(4)

FIRST_CAPACITY = 256
"""Columns to begin with. More are moved less often, and take more memory. The value is a
judgement."""
_MOST_ROOM = 1024
"""Spare columns. Memory grows with the square of the capacity, and one move in so many columns
costs little beside their elimination."""


class System(NamedTuple):
    """The equations. Arrays by message are rings, indexed by its number modulo their length.

    Attributes:
        k: Symbols in a message.
        width: Elements in a symbol's value.
        capacity: Columns in a row. Row `capacity` holds the equation that is being added.
        counters: See LOW, HIGH, UNSOLVED and FINISHED.
        rows: The coefficients, row after row.
        values: What each row adds up to.
        status: For each column: FREE, PIVOT or SOLVED.
        message_of: For each column, its message.
        finished: The messages that were solved since the caller last emptied this list.
        first_column: By message: its first column, KNOWN or FORGOTTEN.
        unsolved: By message: how many of its columns are not solved.
        messages: By message: its k values, as far as they are known.
    """

    k: int
    width: int
    capacity: int
    counters: Ints
    rows: Elements
    values: Elements
    status: Ints
    message_of: Ints
    finished: Ints
    first_column: Ints
    unsolved: Ints
    messages: Elements


def new_system(field: Field, k: int, width: int, ring: int, capacity: int) -> System:
    """A system in which every message is known, and zero. `ring` is a power of two."""
    return System(
        k=k,
        width=width,
        capacity=capacity,
        counters=np.zeros(4, np.int64),
        rows=field.zeros((capacity + 1) * capacity),
        values=field.zeros((capacity + 1) * width),
        status=np.zeros(capacity, np.int64),
        message_of=np.zeros(capacity, np.int64),
        finished=np.zeros(capacity, np.int64),
        first_column=np.full(ring, KNOWN, np.int64),
        unsolved=np.zeros(ring, np.int64),
        messages=field.zeros(ring * k * width),
    )


def resized(field: Field, system: System, capacity: int) -> System:
    """The same equations in rows of `capacity` columns, moved so that they begin at column 0."""
    low, high = system.counters[LOW], system.counters[HIGH]
    new = new_system(field, system.k, system.width, 0, capacity)._replace(
        first_column=system.first_column, unsolved=system.unsolved, messages=system.messages
    )
    new.counters[:] = 0, high - low, system.counters[UNSOLVED], 0
    new.status[: high - low] = system.status[low:high]
    new.message_of[: high - low] = system.message_of[low:high]
    new.first_column[new.first_column >= 0] -= low
    pivots = np.flatnonzero(new.status == PIVOT)
    old_rows = system.rows.reshape(-1, system.capacity)
    new.rows.reshape(-1, capacity)[pivots, : high - low] = old_rows[pivots + low, low:high]
    old_values = system.values.reshape(system.capacity + 1, system.width)
    new.values.reshape(capacity + 1, system.width)[pivots] = old_values[pivots + low]
    return new


def capacity_for(columns: int) -> int:
    """A capacity in which this many columns leave as much room again, up to a limit.

    >>> capacity_for(512), capacity_for(8192)
    (1024, 9216)
    """
    with_room = columns + min(columns, _MOST_ROOM)
    return max(FIRST_CAPACITY, -(-with_room // LANES) * LANES)


@step
def open_message(system: System, message: int) -> None:
    """Give the next k columns to a message that is newer than all others. They must fit."""
    at, high = message & (len(system.unsolved) - 1), system.counters[HIGH]
    system.first_column[at], system.unsolved[at] = high, system.k
    for column in range(high, high + system.k):
        system.status[column], system.message_of[column] = FREE, message
    system.counters[HIGH] += system.k
    system.counters[UNSOLVED] += system.k


@step
def retire(system: System, oldest: int) -> None:
    """Free the first columns, as far as their messages are solved or older than `oldest`.

    A forgotten column is the oldest, so no row but its own has a term in it.
    """
    counters = system.counters
    while counters[UNSOLVED]:
        message = system.message_of[counters[LOW]]
        at = message & (len(system.unsolved) - 1)
        if system.unsolved[at]:
            if message >= oldest:
                return
            system.first_column[at] = FORGOTTEN
            counters[UNSOLVED] -= system.unsolved[at]
        counters[LOW] += system.k
    counters[LOW] = counters[HIGH] = 0


@step
def add_equation(tables: Tables, system: System) -> int:
    """Add the equation in the spare row. Its terms in solved columns are ignored.

    Gives the number of rows that it worked on.
    """
    rows, values, status = system.rows, system.values, system.status
    capacity, width = system.capacity, system.width
    low, high = system.counters[LOW], system.counters[HIGH]
    end = (high + LANES - 1) & -LANES
    spare, spare_value = capacity * capacity, capacity * width

    # 1. Clear each column that has a row. The first term that is left will be the pivot.
    pivot, rows_used = -1, 1
    for column in range(low, high):
        factor = np.int64(rows[spare + column])
        if factor == 0:
            continue
        if status[column] == SOLVED:
            rows[spare + column] = 0
        elif status[column] == PIVOT:
            start = column & -LANES
            row, rows_used = column * capacity, rows_used + 1
            add_multiple(tables, rows, spare + start, rows, row + start, end - start, factor)
            if width:
                add_multiple(tables, values, spare_value, values, column * width, width, factor)
        elif pivot < 0:
            pivot = column
    if pivot < 0:
        return rows_used

    # 2. Store the equation as the pivot's row, scaled so that it begins with 1.
    logs, powers, _ = tables
    inverse = np.int64(powers[len(logs) - 1 - logs[rows[spare + pivot]]])
    start, new, new_value = pivot & -LANES, pivot * capacity, pivot * width
    clear(rows, new, capacity)
    add_multiple(tables, rows, new + start, rows, spare + start, end - start, inverse)
    if width:
        clear(values, new_value, width)
        add_multiple(tables, values, new_value, values, spare_value, width, inverse)
    status[pivot] = PIVOT

    # 3. Clear the pivot from the older rows, and see which of the changed rows are solved.
    for column in range(low, pivot + 1):
        row = column * capacity
        if status[column] != PIVOT or rows[row + pivot] == 0:
            continue
        rows_used += 1
        if column != pivot:
            factor = np.int64(rows[row + pivot])
            add_multiple(tables, rows, row + start, rows, new + start, end - start, factor)
            if width:
                add_multiple(tables, values, column * width, values, new_value, width, factor)
        last = high - 1
        while rows[row + last] == 0:
            last -= 1
        if last == column:
            _solve(system, column)
    return rows_used


@step
def _solve(system: System, column: int) -> None:
    message, width = system.message_of[column], system.width
    at = message & (len(system.unsolved) - 1)
    symbol = at * system.k + column - system.first_column[at]
    copy(system.messages, symbol * width, system.values, column * width, width)
    system.status[column] = SOLVED
    system.counters[UNSOLVED] -= 1
    system.unsolved[at] -= 1
    if system.unsolved[at] == 0:
        system.first_column[at] = KNOWN
        system.finished[system.counters[FINISHED]] = message
        system.counters[FINISHED] += 1
