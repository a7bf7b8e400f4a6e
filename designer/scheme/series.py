"""A series of codes that is indexed without being listed."""

from collections.abc import Callable, Sequence
from typing import Any, overload

from designer.scheme.values import Code


class CodeSeries(Sequence[Code]):
    """The code that `make` gives for each of the `values`, made only when it is asked for.

    >>> series = CodeSeries(range(1000), lambda m: Code(19, (0,), {"k": 20, "m": m}))
    >>> len(series), series[10].params
    (1000, {'k': 20, 'm': 10})
    """

    def __init__(self, values: Sequence[Any], make: Callable[[Any], Code]) -> None:
        self._values, self._make = values, make

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> Code: ...

    @overload
    def __getitem__(self, index: slice) -> "CodeSeries": ...

    def __getitem__(self, index: int | slice) -> "Code | CodeSeries":
        if isinstance(index, slice):
            return CodeSeries(self._values[index], self._make)
        return self._make(self._values[index])
