"""A scheme's parameters, declared once. The search, `-p` and the help all come from these.

Each function here gets the code so far: T, N and the parameters declared before this one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from designer.packets.budget import Budget
from designer.scheme.values import Code


@dataclass(frozen=True)
class Parameter:
    """One whole number or word.

    Attributes:
        name: As in `-p NAME=VALUE` and in `Code.params`.
        help: One sentence for `designer schemes`.
        values: A fixed list, or a function that gives the numbers which the code so far allows.
            If it gives none, there is no such code.

    >>> copies = Parameter("copies", "Messages in a packet.", lambda code: range(1, code.T + 2))
    """

    name: str
    help: str
    values: Sequence[int] | Sequence[str] | Callable[[Code], Sequence[int]]


@dataclass(frozen=True)
class PerHop:
    """A tuple of whole numbers, as a rule one for each hop.

    Attributes:
        name: As in `-p NAME=1,2` and in `Code.params`.
        help: One sentence for `designer schemes`.
        values: Gives the next number's range, from the code so far and the numbers before it.
        count: Gives the tuple's length. With a length of 0 the parameter is left out.
        searched: If False, the search takes the first value and the others can only be asked for.
    """

    name: str
    help: str
    values: Callable[[Code, tuple[int, ...]], range]
    count: Callable[[Code], int] = lambda code: len(code.N)
    searched: bool = True


@dataclass(frozen=True)
class Tuned:
    """A whole number that is chosen by arithmetic, for the best fit in bytes. It comes last.

    The core sizes each value of the shortlist, keeps the best, and measures only that one.

    Attributes:
        name: As in `-p NAME=VALUE` and in `Code.params`.
        help: One sentence for `designer schemes`.
        values: Every value that a user may give.
        shortlist: Gives the few values that may fit this `Budget` best, for the code so far.
    """

    name: str
    help: str
    values: range
    shortlist: Callable[[Code, Budget], Iterable[int]]


AnyParameter = Parameter | PerHop | Tuned
