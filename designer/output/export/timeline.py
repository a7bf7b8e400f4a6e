"""When one message's symbols cross each hop, as a time diagram."""

import contextlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from designer.design.file.vectors import record
from designer.design.record import Design

Rows = dict[str, Mapping[int, object]]
"""For each label, a mark for some of the slots, counted from the message's own."""

_WIDTH = 96


def timeline(design: Design, hops: Sequence[Mapping[str, Any]]) -> list[Rows]:
    """For each hop, by its kind; for other kinds, by watching the codec, if there is one."""
    by_hop: list[Rows] = []
    for hop in hops:
        rows = by_hop[-1] if by_hop and hop["kind"] == "copy" else {}
        # A plugin may use a kind of its own, or a known name with other numbers.
        with contextlib.suppress(LookupError, TypeError, ArithmeticError):
            rows = _KINDS[hop["kind"]](design, hop["numbers"], hops[0]["numbers"])
        by_hop.append(rows)
    if all(by_hop) or design.unverified:
        return by_hop
    return [rows or seen for rows, seen in zip(by_hop, _observed(design), strict=True)]


def drawn(by_hop: Sequence[Rows], T: int) -> str:
    """
    >>> print(drawn([{"message": {0: 2}, "parity": {1: 1, 2: 1}}], 2))
    slot t +       0  1  2
    hop 1 message  2  .  .
    hop 1 parity   .  1  1
    """
    table: Rows = {"slot t +": {slot: slot for slot in range(T + 1)}}
    for hop, rows in enumerate(by_hop, 1):
        table |= {f"hop {hop} {label}": marks for label, marks in rows.items()}
    left = max(map(len, table))
    cell = 2 + max(len(str(mark)) for marks in table.values() for mark in marks.values())
    across = (_WIDTH - left) // cell
    panels = [range(first, min(first + across, T + 1)) for first in range(0, T + 1, across)]
    return "\n\n".join(
        "\n".join(
            label.ljust(left) + "".join(str(marks.get(slot, ".")).rjust(cell) for slot in slots)
            for label, marks in table.items()
        )
        for slots in panels
    )


Numbers = Mapping[str, Any]


def _diagonal(design: Design, numbers: Numbers, source: Numbers) -> Rows:
    """Also `labelled`, whose columns keep this order while nothing is erased."""
    shift, layers = numbers.get("shift", 0), numbers.get("layers", 1)
    offsets = numbers.get("offsets", range(numbers["n"]))
    filled = offsets[: -(-design.k // layers)]
    slots = Counter(shift + parity - own for parity in offsets[numbers["k"] :] for own in filled)
    return {"message": {shift: design.k}, "parity": {s: c * layers for s, c in slots.items()}}


def _spread(design: Design, numbers: Numbers, source: Numbers) -> Rows:
    slots, k = range(numbers["shift"], numbers["shift"] + numbers["n"]), numbers["k"]
    return {"message": dict.fromkeys(slots[:k], 1), "parity": dict.fromkeys(slots[k:], 1)}


def _shares(design: Design, numbers: Numbers, source: Numbers) -> Rows:
    """With no erasure, and with the longest burst on hop 1 that begins at the message."""
    rows: Rows = {}
    last = design.T - design.N[1]
    for burst in sorted({0, design.N[0]}):
        case = " if erased" if burst else ""
        sent: dict[int, int] = {}
        for age in range(last + 1):
            met = min(burst, max(age, 1))
            in_hand = min(design.k, source["layers"] * (age + 1 - burst)) if burst else design.k
            share = min(numbers["width"][met], in_hand - sum(sent.values()))
            if share > 0 and age >= numbers["start"][met]:
                sent[age] = share
        parities = dict.fromkeys(range(last + 1, design.T + 1), numbers["width"][burst])
        rows |= {f"message{case}": sent, f"parity{case}": parities}
    return rows


_KINDS: dict[str, Callable[[Design, Numbers, Numbers], Rows]] = {
    "diagonal": _diagonal,
    "labelled": _diagonal,
    "spread": _spread,
    "shares": _shares,
}


def _observed(design: Design) -> list[Rows]:
    """The packets that change when the first message does."""
    calm, zeros = [()] * len(design.N), [bytes(design.payload_bytes)] * (design.T + 1)
    before, _ = record(design, zeros, calm)
    after, _ = record(design, [b"\xff" * design.payload_bytes, *zeros[1:]], calm)
    return [
        {"packets": {slot: "*" for slot in range(design.T + 1) if old[slot] != new[slot]}}
        for old, new in zip(before, after, strict=True)
    ]
