"""The run that test vectors record: within the guarantee, then past it, then calm again."""

import random
from typing import Any

from designer.design.file.vectors import record
from designer.design.record import Design
from designer.support.errors import InputError
from designer.support.limits import MAX_DESIGN_BYTES

_MAX_BYTES = MAX_DESIGN_BYTES // 4
"""In hex they fill half of the largest file that loads."""
_SHORTEST_STRETCH = 4
# Where each part of the run begins, in stretches of T + 1 slots.
_SCATTERED, _SETTLING, _OVERLOAD, _OUTAGE, _HEALING, _END = 2, 5, 6, 9, 10, 12


def make_vectors(design: Design) -> dict[str, Any]:
    stretch = max(design.T + 1, _SHORTEST_STRETCH)
    slots = _END * stretch
    packets_a_slot = sum(length - design.overhead for length in design.hop_bytes)
    if (size := slots * (2 * design.payload_bytes + packets_a_slot)) > _MAX_BYTES:
        raise InputError(
            f"this design's vectors would take {-(-size // 2**20)} MiB; the limit is "
            f"{_MAX_BYTES // 2**20}. Drop --vectors, or take them from a design with a smaller "
            "--max-bytes."
        )
    rng = random.Random(0)
    erased = [
        _within(design, hop, stretch, rng) + _beyond(design, hop, stretch, rng)
        for hop in range(len(design.N))
    ]
    payloads = [rng.randbytes(design.payload_bytes) for _ in range(slots)]
    packets, outputs = record(design, payloads, list(map(set, erased)))
    return {
        "guaranteed_slots": _OVERLOAD * stretch,
        "payloads": [payload.hex() for payload in payloads],
        "erased": erased,
        "packets": packets,
        "outputs": outputs,
    }


def _within(design: Design, hop: int, stretch: int, rng: random.Random) -> list[int]:
    """Full bursts back to back from slot 0, which tests the start; then scattered erasures."""
    T, tolerated, first = design.T, design.N[hop], sum(design.N[:hop])
    erased = list(range(first, first + tolerated))
    for slot in range(_SCATTERED * stretch, _SETTLING * stretch):
        if rng.random() < 2 * tolerated / (T + 1) and slot - erased[-tolerated] > T:
            erased.append(slot)
    return erased


def _beyond(design: Design, hop: int, stretch: int, rng: random.Random) -> list[int]:
    """More than N in a window; then hop 1 fails for so long that any code loses a message."""
    chance = min(0.6, (design.N[hop] + 1) / (design.T + 1))
    overload = range(_OVERLOAD * stretch, _OUTAGE * stretch)
    outage = range(_OUTAGE * stretch, _HEALING * stretch) if hop == 0 else ()
    return [*(slot for slot in overload if rng.random() < chance), *outage]
