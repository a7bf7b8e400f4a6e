"""A scheme's parameters, declared once. The search, `-p` and the help all come from these.

Each function here gets the code so far: T, N and the parameters declared before this one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from designer.packets.budget import Budget
from designer.scheme.values import Code


@dataclass(frozen=True)
class Parameter:
    """One whole number or word: from a fixed list, or from a range that depends on the code."""

    name: str
    help: str
    values: Sequence[int] | Sequence[str] | Callable[[Code], range]


@dataclass(frozen=True)
class PerHop:
    """A tuple of whole numbers. `values` also gets the numbers for the hops before."""

    name: str
    help: str
    values: Callable[[Code, tuple[int, ...]], range]
    count: Callable[[Code], int] = lambda code: len(code.N)
    searched: bool = True
    """If False, the search takes the first value and the others can only be asked for."""


@dataclass(frozen=True)
class Tuned:
    """A whole number that is chosen by arithmetic, for the best fit in bytes. It comes last.

    The core sizes each value of the shortlist, keeps the best, and measures only that one.
    """

    name: str
    help: str
    values: range
    shortlist: Callable[[Code, Budget], Iterable[int]]


AnyParameter = Parameter | PerHop | Tuned
