"""A series of codes that is indexed without being listed."""

from collections.abc import Callable, Sequence
from typing import Any, overload

from designer.scheme.values import Code


class CodeSeries(Sequence[Code]):
    """The code that `make` gives for each of the `values`, made only when it is asked for.

    Args:
        values: One for each code, in the order of the series.
        make: Gives the code for a value.
        finer: A longer list of values in the same order, for codes that take longer to measure.
            It is searched afterwards, and only for a clear gain in rate.
        complete: False if the scheme leaves out codes that may have a 0.4% higher effective rate
            than all that it offers, within the same limits. No pick is then called optimal.

    >>> series = CodeSeries(range(1000), lambda m: Code(19, (0,), {"k": 20, "m": m}))
    >>> len(series), series[10].params
    (1000, {'k': 20, 'm': 10})
    """

    def __init__(
        self,
        values: Sequence[Any],
        make: Callable[[Any], Code],
        *,
        finer: Sequence[Any] = (),
        complete: bool = True,
    ) -> None:
        self._values, self._make = values, make
        self.finer = CodeSeries(finer, make) if len(finer) else None
        self.complete = complete

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> Code: ...

    @overload
    def __getitem__(self, index: slice) -> "CodeSeries": ...

    def __getitem__(self, index: int | slice) -> "Code | CodeSeries":
        if isinstance(index, slice):
            return CodeSeries(self._values[index], self._make, complete=self.complete)
        return self._make(self._values[index])
