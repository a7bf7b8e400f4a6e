"""Which columns a `state-dependent` relay passes on, for the codec and the erasure model alike.

A node's record of one codeword is a row of integers: how many columns it holds, how many it has
sent, the columns in the order in which they came, and from the end a flag for each column held.
"""

import numpy as np

from designer.coding import compiled, subroutine
from designer.scheme import Ints, Mask

HELD, SENT, ORDER = 0, 1, 2


@subroutine
def record_length(columns: int) -> int:
    return ORDER + 2 * columns


@subroutine
def code_length(record: Ints) -> int:
    return (len(record) - ORDER) // 2


@subroutine
def holds(record: Ints, column: int) -> bool:
    return bool(record[len(record) - 1 - column])


@subroutine
def hold(record: Ints, column: int) -> None:
    record[ORDER + record[HELD]] = column
    record[HELD] += 1
    record[len(record) - 1 - column] = 1


@subroutine
def next_column(record: Ints, k: int) -> int:
    """The column to send now, or the code's length if there is none. It may be a new one."""
    if record[SENT] == record[HELD]:
        if record[HELD] < k:
            return code_length(record)
        column = 0
        while holds(record, column):
            column += 1
        hold(record, column)
    record[SENT] += 1
    return int(record[ORDER + record[SENT] - 1])


@compiled
def trace_losses(erased: Mask, codewords: Ints, k: int, N: Ints, lost: Mask) -> None:
    """Follow these codewords down the path, and mark the messages whose symbol does not arrive."""
    nothing = k
    for tolerated in N:
        nothing = max(nothing, k + tolerated)
    labels, record = np.empty(nothing, np.int64), np.empty(record_length(nothing), np.int64)
    for codeword in codewords:
        # 1. The source sends the columns in order.
        for position in range(nothing):
            labels[position] = position
        begins = codeword
        # 2. Each node takes in what arrives, and N[hop] slots behind that labels its own packets.
        for hop in range(len(N)):
            for place in range(len(record)):
                record[place] = 0
            onward = k + N[hop + 1] if hop + 1 < len(N) else 0
            for position in range(max(k, onward) + N[hop]):
                arrives = position < k + N[hop] and not erased[hop, begins + position]
                if arrives and labels[position] != nothing:
                    hold(record, labels[position])
                if 0 <= position - N[hop] < onward:
                    labels[position - N[hop]] = next_column(record, k)
            begins += N[hop]
        # 3. With fewer than k columns, the destination has only those that it holds.
        if record[HELD] < k:
            for column in range(k):
                lost[codeword + column] |= not holds(record, column)
