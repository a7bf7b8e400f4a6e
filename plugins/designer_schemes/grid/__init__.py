"""XOR of rows and columns, decoded by peeling: the code of SMPTE 2022-1 and of SRT."""

from designer.scheme import Parameter
from designer_schemes.grid.limits import Limits
from designer_schemes.grid.matrix import LAYOUTS
from designer_schemes.grid.scheme import MatrixScheme

__all__ = ["Grid", "Limits", "MatrixScheme"]


class Grid(MatrixScheme):
    """A matrix of `cols` by `rows` messages, with one repair for each row and each column.

    It costs 1 / cols + 1 / rows repairs for each message, and needs no arithmetic but XOR.

    >>> from designer.scheme import Code
    >>> code = Code(100, (0,), {"cols": 10, "rows": 5, "layout": "even"})
    >>> Grid().sizes(code)[:2], Grid().delay(code)
    ((50, (65,)), 49)
    """

    name = "grid"
    summary = "XOR of the rows and columns of a matrix, as repair packets; relays pass packets on."
    limits = Limits()
    layouts = LAYOUTS
    parameters = (
        *limits.parameters(),
        Parameter(
            "layout",
            "even: columns start level. staircase: each a row lower. spread: level, with their "
            "repairs spaced over the next matrix.",
            LAYOUTS,
        ),
    )
