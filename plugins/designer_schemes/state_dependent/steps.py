"""The field arithmetic of `state-dependent`, one slot at a time.

Symbol i of a packet belongs to the codeword that is i older than the packet's `newest`.
"""

from typing import NamedTuple

import numpy as np

from designer.coding import Tables, clear, compiled, copy, rebuild, subroutine
from designer.scheme import Elements, Ints
from designer_schemes.state_dependent.labels import (
    HELD,
    ORDER,
    SENT,
    code_length,
    hold,
    holds,
    next_column,
)


class Codewords(NamedTuple):
    """What a node has of the recent codewords. Codeword d has row d modulo len(records).

    Attributes:
        records: For each row, which columns are held and sent: see `labels`.
        symbols: Each row's columns. The rows lie end to end.
    """

    records: Ints
    symbols: Elements


@compiled
def store(held: Codewords, newest: int, labels: Ints, packet: Elements) -> None:
    """Keep each symbol of the `packet` as the column that its label names, if that is new."""
    records, symbols = held
    length, width = code_length(records[0]), len(packet) // len(labels)
    for position in range(len(labels)):
        row, column = (newest - position) % len(records), labels[position]
        if column < length and not holds(records[row], column):
            hold(records[row], column)
            copy(symbols, (row * length + column) * width, packet, position * width, width)


@compiled
def emit(
    tables: Tables, held: Codewords, k: int, newest: int, labels: Ints, packet: Elements
) -> None:
    """Fill a relay's `packet` and its `labels`."""
    records, symbols = held
    length, width = code_length(records[0]), len(packet) // len(labels)
    for position in range(len(labels)):
        # 1. Choose the codeword's next column, if there is one.
        row = (newest - position) % len(records)
        all_sent = records[row, SENT] == records[row, HELD]
        labels[position] = column = next_column(records[row], k)
        if column == length:
            clear(packet, position * width, width)
            continue
        # 2. It is one that arrived, or else it follows from the first k that did.
        if all_sent:
            _compute(tables, held, k, row, column, width)
        copy(packet, position * width, symbols, (row * length + column) * width, width)


@compiled
def assemble(tables: Tables, held: Codewords, k: int, due: int, message: Elements) -> bool:
    """Fill `message`, whose symbol i is column i of codeword `due` - i. False if one is lost."""
    records, symbols = held
    length, width = code_length(records[0]), len(message) // k
    for column in range(k):
        row = (due - column) % len(records)
        if not holds(records[row], column):
            if records[row, HELD] < k:
                return False
            _compute(tables, held, k, row, column, width)
        copy(message, column * width, symbols, (row * length + column) * width, width)
    return True


@subroutine
def _compute(tables: Tables, held: Codewords, k: int, row: int, column: int, width: int) -> None:
    """Work out a column from the first k that are held."""
    records, symbols = held
    length = code_length(records[0])
    places = np.arange(row * length * width, (row + 1) * length * width, width)
    rebuild(tables, symbols, places, width, records[row, ORDER : ORDER + k], np.full(1, column))
