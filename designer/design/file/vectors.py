"""Test vectors: recording a run of the real codec, and checking a recorded one against it."""

from collections.abc import Collection, Sequence

import numpy as np

from designer.design.file.schema import WINDOWS_OF_VECTORS, Vectors
from designer.design.record import Design, parts
from designer.design.runner import runner_of, running_codec
from designer.packets.nodes import Packets
from designer.scheme.properties import checked_schedules
from designer.support.limits import MAX_T


def record(
    design: Design, payloads: Sequence[bytes], erased: Sequence[Collection[int]]
) -> tuple[list[list[str]], list[str]]:
    """Each hop's packets in the order of sending, and each slot's output, in hex.

    `erased` has, for each hop, the places of the packets that it erases.
    """
    sent: list[list[str]] = [[] for _ in erased]

    def keep(hop: int, packets: Packets) -> None:
        sent[hop] += [(packet or b"").hex() for packet in packets]

    with running_codec(design):
        runner, slots = runner_of(design, keep), len(payloads)
        by_hop = zip(runner.packets_in(slots), erased, strict=True)
        masks = [np.isin(np.arange(count), list(gone)) for count, gone in by_hop]
        outputs = [(output or b"").hex() for output in runner.run(payloads, masks, slots)]
    return sent, outputs


def vector_flaw(vectors: Vectors, design: Design) -> str | None:
    """Why these are not vectors of this design, if so."""
    slots, (scheme, code, _) = len(vectors.payloads), parts(design)
    if not len(vectors.erased) == len(vectors.packets) == len(design.N):
        return "vectors have another number of hops than the code"
    if slots > (most := WINDOWS_OF_VECTORS * (max(design.T, MAX_T) + 1)):
        return f"vectors have {slots:,} slots, but the limit at this T is {most:,}"
    schedules = checked_schedules(scheme, code)
    counts = [schedule.packets_in(slots) for schedule in schedules]
    if list(map(len, vectors.packets)) != counts or len(vectors.outputs) != slots:
        return f"vectors have {slots} payloads, but not as many packets and outputs as go with them"
    if any(len(payload) != 2 * design.payload_bytes for payload in vectors.payloads):
        return f"vectors have a payload that is not {design.payload_bytes} bytes"
    erased = [set(row) for row in vectors.erased]
    strays = (row - set(range(count)) for row, count in zip(erased, counts, strict=True))
    if vectors.guaranteed_slots > slots or any(strays):
        return "vectors name a slot outside their run"
    for gone, tolerated, schedule in zip(erased, design.N, schedules, strict=True):
        guaranteed = schedule.packets_in(vectors.guaranteed_slots)
        early = sorted(packet for packet in gone if packet < guaranteed)
        if any(b - a <= design.T for a, b in zip(early, early[tolerated:], strict=False)):
            return "vectors pass the guarantee before their guaranteed_slots"
    if design.unverified:
        return f"it has vectors, but {design.scheme} has no codec to check them with"
    packets, outputs = record(design, list(map(bytes.fromhex, vectors.payloads)), erased)
    names = [*(f"packets[{hop}]" for hop in range(len(packets))), "outputs"]
    rows = zip(names, [*vectors.packets, vectors.outputs], [*packets, outputs], strict=True)
    for name, stated, actual in rows:
        for place, pair in enumerate(zip(stated, actual, strict=True)):
            if pair[0] != pair[1]:
                return f"vectors.{name}[{place}] is not what the codec gives"
    return None
