"""The one MDS code that all hops draw on, and when each hop carries it."""

from itertools import accumulate

from designer.scheme import Code


def shifts(code: Code) -> list[int]:
    """How many slots after the source each hop starts to carry a codeword."""
    return [0, *accumulate(code.N[:-1])]


def columns(code: Code) -> int:
    """The length of the code that all hops draw on, and the label for "nothing to send"."""
    return code.a + max(code.N)
