"""The run that test vectors record: within the guarantee, then past it, then calm again."""

import random
from collections.abc import Sequence
from typing import Any

from designer.design.file.schema import MAX_VECTOR_PACKETS
from designer.design.file.vectors import record
from designer.design.record import Design, parts
from designer.packets.schedule import Schedule
from designer.scheme.properties import checked_schedules
from designer.support.errors import InputError
from designer.support.limits import MAX_DESIGN_BYTES

_MAX_BYTES = MAX_DESIGN_BYTES // 4
"""In hex they fill half of the largest file that loads."""
_SHORTEST_STRETCH = 4
# Where each part of the run begins, in stretches of T + 1 slots.
_SCATTERED, _SETTLING, _OVERLOAD, _OUTAGE, _HEALING, _END = 2, 5, 6, 9, 10, 12
# The run of a code without a guarantee is shorter, since its T may be thousands.
_SHORTEST_RANDOM_STRETCH, _CALM_SLOTS, _HEALED_SLOTS = 64, 4, 16
_LEAST_SPARE_SHARE = 0.1


def make_vectors(design: Design) -> dict[str, Any]:
    """The `vectors` of a design file. The same design always gets the same."""
    scheme, code, _ = parts(design)
    schedules, rng = checked_schedules(scheme, code), random.Random(0)
    if scheme.has_guarantee and design.repair == "inside":
        stretch = max(design.T + 1, _SHORTEST_STRETCH)
        slots, guaranteed = _END * stretch, _OVERLOAD * stretch
        _check_size(design, schedules, slots)
        erased = [
            _within(design, hop, stretch, rng) + _beyond(design, hop, stretch, rng)
            for hop in range(len(design.N))
        ]
    else:
        stretch = max(design.T + 1, _SHORTEST_RANDOM_STRETCH)
        slots, guaranteed = 3 * stretch + _CALM_SLOTS + _HEALED_SLOTS, _CALM_SLOTS
        _check_size(design, schedules, slots)
        erased = [
            _rising(design, hop, schedule, stretch, rng) for hop, schedule in enumerate(schedules)
        ]
    payloads = [rng.randbytes(design.payload_bytes) for _ in range(slots)]
    packets, outputs = record(design, payloads, erased)
    return {
        "guaranteed_slots": guaranteed,
        "payloads": [payload.hex() for payload in payloads],
        "erased": erased,
        "packets": packets,
        "outputs": outputs,
    }


def _check_size(design: Design, schedules: Sequence[Schedule], slots: int) -> None:
    counts = [schedule.packets_in(slots) for schedule in schedules]
    by_hop = zip(counts, design.hop_bytes, strict=True)
    packets = sum(count * (length - design.overhead) for count, length in by_hop)
    if (size := 2 * slots * design.payload_bytes + packets) > _MAX_BYTES:
        raise InputError(
            f"this design's vectors would take {-(-size // 2**20)} MiB; the limit is "
            f"{_MAX_BYTES // 2**20}. Drop --vectors, or take them from a design with a smaller "
            f"{'--payload' if design.request.get('payload') else '--max-bytes'}."
        )
    if sum(counts) > MAX_VECTOR_PACKETS:
        raise InputError(
            f"this design's vectors would have {sum(counts):,} packets; the limit is "
            f"{MAX_VECTOR_PACKETS:,}. Drop --vectors."
        )


def _rising(
    design: Design, hop: int, schedule: Schedule, stretch: int, rng: random.Random
) -> list[int]:
    """For a code without a guarantee: loss that it should mostly repair, more, and an outage."""
    spare = max(1 - design.k / design.n[hop], _LEAST_SPARE_SHARE)
    light, heavy, outage, end = (
        schedule.packets_in(_CALM_SLOTS + halves * stretch // 2) for halves in (0, 2, 3, 4)
    )
    chance = spare / 3 / len(design.N)
    return [
        *(packet for packet in range(light, heavy) if rng.random() < chance),
        *(packet for packet in range(heavy, outage) if rng.random() < spare),
        *(range(outage, end) if hop == 0 else ()),
    ]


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
