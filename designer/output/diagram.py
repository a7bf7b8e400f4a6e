"""Time diagrams in plain text: a row for each label, and a column for each slot."""

from collections.abc import Collection, Mapping

_MOST_PANELS = 40


def time_diagram(
    heading: str,
    rows: Mapping[str, Mapping[int, object]],
    slots: int,
    width: int,
    number_every: int = 1,
    undotted: Collection[str] = (),
) -> str:
    """The diagram, cut into panels. A panel with no mark is left out.

    Args:
        heading: The label of the row of slot numbers.
        rows: For each label, a mark for some slots. The other slots get a dot.
        slots: How many slots there are, from 0 on.
        width: The most characters on a line.
        number_every: With more than 1, only some columns are numbered, and all are narrow.
        undotted: The labels whose other slots stay blank.

    >>> print(time_diagram("slot t +", {"message": {0: 2}, "parity": {1: 1, 2: 1}}, 3, 80))
    slot t +  0  1  2
    message   2  .  .
    parity    .  1  1
    >>> print(time_diagram("slot", {"hop 1": {0: "x", 4: "x"}}, 6, 80, number_every=4))
    slot   0       4
    hop 1  x . . . x .
    """
    marks = [str(mark) for row in rows.values() for mark in row.values()]
    gap, widest_number = ("  ", str(slots - 1)) if number_every == 1 else (" ", ".")
    cell, left = max(map(len, [widest_number, *marks])), 2 + max(map(len, [heading, *rows]))
    column = cell + len(gap)
    across = max(1, (width - left + len(gap)) // (column * number_every)) * number_every

    def panel(first: int) -> str:
        shown = range(first, min(first + across, slots))
        numbers = (
            str(slot).rjust(cell).ljust(column * number_every) for slot in shown[::number_every]
        )
        lines = [heading.ljust(left) + "".join(numbers)]
        for label, row in rows.items():
            blank = " " if label in undotted else "."
            cells = (str(row.get(slot, blank)).rjust(cell) for slot in shown)
            lines.append(label.ljust(left) + gap.join(cells))
        return "\n".join(line.rstrip() for line in lines)

    marked = {slot - slot % across for row in rows.values() for slot in row if 0 <= slot < slots}
    firsts = sorted({0, *marked})
    panels = [panel(first) for first in firsts[:_MOST_PANELS]]
    if len(firsts) > _MOST_PANELS:
        panels.append(f"The slots from {firsts[_MOST_PANELS]} on are not drawn.")
    return "\n\n".join(panels)
