"""What sets one code of the family apart."""

from collections.abc import Sequence
from typing import NamedTuple

from designer.scheme import Ints


class Schedule(NamedTuple):
    """How the relay spreads a message over its packets.

    Attributes:
        k: Symbols in a message.
        width: By the erasures that the message has met, 0 to N1, the symbols that leave in a slot.
        start: By the same count, the first slot in which any leave, from the message's own.
    """

    k: int
    width: Sequence[int]
    start: Sequence[int]


class Plan(NamedTuple):
    """A code as the compiled loops take it.

    Attributes:
        T: The delay.
        N1: The guarantee on hop 1.
        N2: The guarantee on hop 2.
        k: Symbols in a message.
        layers: Symbols in a block, which is one symbol of hop 1's code.
        n2: Symbols in a packet of hop 2.
        long_code: Whether one MDS code covers all symbols of an erased message.
        width: As in `Schedule`.
        start: As in `Schedule`.
    """

    T: int
    N1: int
    N2: int
    k: int
    layers: int
    n2: int
    long_code: bool
    width: Ints
    start: Ints
