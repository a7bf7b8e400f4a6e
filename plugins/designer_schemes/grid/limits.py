"""The matrices that a scheme or a program allows, and the parameters that name them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from designer.scheme import InputError, Parameter
from designer_schemes.grid.matrix import MOST_COLUMNS, MOST_MESSAGES


@dataclass(frozen=True)
class Limits:
    """What `cols` and `rows` may be. `cols` may also be 0, for no repairs at all.

    Attributes:
        cols: The lengths of a row.
        depths: The lengths of a column that has a repair.
        messages: The most messages in a matrix.
        rows_only: The value of `rows` that means no repairs of columns.
        both_always: Rows alone and columns alone cannot be had.
    """

    cols: range = range(1, MOST_MESSAGES + 1)
    depths: range = range(2, MOST_MESSAGES + 1)
    messages: int = MOST_MESSAGES
    rows_only: int = 1
    both_always: bool = False

    def parameters(self) -> tuple[Parameter, Parameter]:
        """The declarations of `cols` and `rows`."""
        rows = "Messages in a column."
        if not self.both_always:
            rows += f" {self.rows_only}: repair rows only. Negative: repair columns only."
        cols = range(self.cols.stop) if self.cols.start == 1 else (0, *self.cols)
        return (
            Parameter("cols", "Messages in a row. 0: send no repairs.", cols),
            Parameter("rows", rows, lambda code: _rows(self, code.params["cols"])),
        )


def check_size(cols: int, rows: int) -> None:
    """Refuse a matrix that a program would run, but that is too large to be evaluated."""
    if cols * abs(rows) > MOST_MESSAGES:
        raise InputError(
            f"designer takes a matrix of at most {MOST_MESSAGES:,} messages, not "
            f"{cols * abs(rows):,}. Give it fewer columns or rows."
        )


@lru_cache(maxsize=256)
def _rows(limits: Limits, cols: int) -> Sequence[int]:
    if not 0 < cols <= MOST_COLUMNS:
        return range(limits.rows_only, limits.rows_only + 1)
    depths = range(limits.depths.start, min(limits.depths.stop, limits.messages // cols + 1))
    if limits.both_always:
        return depths
    return (*(-depth for depth in reversed(depths)), limits.rows_only, *depths)
