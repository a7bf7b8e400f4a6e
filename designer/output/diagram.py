"""An erasure pattern as a small time diagram."""

from collections.abc import Sequence

_SLOTS_A_LINE = 32


def time_diagram(erased: Sequence[Sequence[int]], message: int, due: int) -> str:
    """
    >>> print(time_diagram([[0, 1], [3]], 0, 3))
    slot     0
    hop 1    x x . .
    hop 2    . . . x
    message  ^     !
    """
    rows = {f"hop {hop + 1}": dict.fromkeys(slots, "x") for hop, slots in enumerate(erased)}
    lines = []
    for first in range(0, due + 1, _SLOTS_A_LINE):
        slots = range(first, min(due + 1, first + _SLOTS_A_LINE))
        lines.append("slot     " + "".join(f"{slot:<8}" for slot in slots[::4]))
        for label, marks in (*rows.items(), ("message", {due: "!", message: "^"})):
            blank = " " if label == "message" else "."
            lines.append(f"{label:<9}" + " ".join(marks.get(slot, blank) for slot in slots))
    return "\n".join(line.rstrip() for line in lines)
