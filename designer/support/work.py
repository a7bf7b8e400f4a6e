"""Work is counted and not timed, so that whatever stops on a budget stops at the same place again.

A *step* is about a microsecond of a 2 GHz core. Slow code reports its own steps, by a formula that
was fitted to its profile. `tests/benchmarks/answers.py` shows whether the counts still hold.
"""

import math
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, Self, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SECOND = 1_000_000
"""The steps in about a second."""
_BETWEEN_CHECKS = SECOND // 1000
"""A check reads the clock, which takes longer than much of the work that is counted."""


class OutOfWork(BaseException):
    """A `Meter` would pass its limit. No `except Exception`, as in a plugin, catches this."""


class Meter:
    """Counts the work of a `with` block, which counts for the meters around it too.

    Args:
        limit: `count_work` raises `OutOfWork` in place of counting more steps than these.
        check: Called now and then, in place of the outer meter's check. It may raise.

    Attributes:
        steps: The work so far.

    >>> with Meter() as outer, Meter(limit=10):
    ...     count_work(3, once="a table")
    ...     count_work(3, once="a table")
    >>> outer.steps
    3.0
    """

    def __init__(self, limit: float = math.inf, check: Callable[[], None] | None = None) -> None:
        self.steps, self._limit, self._check = 0.0, limit, check
        self._counted: set[Hashable] = set()
        self._next_check = 0.0

    def __enter__(self) -> Self:
        self._outer = _current.get()
        if self._outer:
            self._limit = min(self._limit, self._outer.left)
            self._check, self._counted = self._check or self._outer._check, self._outer._counted
        _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.set(self._outer)
        if self._outer:
            self._outer.steps += self.steps

    @property
    def left(self) -> float:
        """The steps until the limit."""
        return self._limit - self.steps

    def count(self, steps: float, once: Hashable = None) -> None:
        """See `count_work`."""
        if once in self._counted:
            return
        total = self.steps + steps
        if total >= self._next_check and self._check:
            self._next_check = total + _BETWEEN_CHECKS
            self._check()
        if total > self._limit:
            raise OutOfWork
        self.steps = total
        if once is not None:
            self._counted.add(once)


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)


def current_meter() -> Meter | None:
    """The innermost meter that is running."""
    return _current.get()


def metered(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Have each call run under a meter of its own, from which it can read its work so far."""

    @wraps(function)
    def run(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        with Meter():
            return function(*given, **named)

    return run


def count_work(steps: float, once: Hashable = None) -> None:
    """Tell the search of slow work that is about to be done, so that it can keep to its budget.

    The search may end the work here, by an exception that is no `Exception`. Outside a search this
    does nothing.

    Args:
        steps: About how many microseconds it takes. Work it out from the inputs and never read a
            clock, or runs would not repeat.
        once: For work whose result you cache, its key. It then counts once in each search.
    """
    if meter := _current.get():
        meter.count(steps, once)
