"""Test vectors: recording a run of the real codec, and checking a recorded one against it."""

from collections.abc import Collection, Sequence

from designer.design.file.schema import Vectors
from designer.design.record import Design
from designer.plugins.failures import running_plugin_code


def record(
    design: Design, payloads: Sequence[bytes], erased: Sequence[Collection[int]]
) -> tuple[list[list[str]], list[str]]:
    """The packets sent on each hop and the outputs, in hex, given each hop's erased slots."""
    with running_plugin_code(f"the codec of '{design.scheme}' failed"):
        source, relays, destination = design.codec()
        steps = [*(relay.forward for relay in relays), destination.receive]
        stages: list[list[str]] = [[] for _ in range(len(erased) + 1)]
        for slot, payload in enumerate(payloads):
            data: bytes | None = source.send(payload)
            for step, gone, sent in zip(steps, erased, stages[:-1], strict=True):
                sent.append((data or b"").hex())
                data = step(None if slot in gone else data)
            stages[-1].append((data or b"").hex())
    return stages[:-1], stages[-1]


def vector_flaw(vectors: Vectors, design: Design) -> str | None:
    """Why these are not vectors of this design, if so."""
    slots = len(vectors.payloads)
    if not len(vectors.erased) == len(vectors.packets) == len(design.N):
        return "vectors have another number of hops than the code"
    if any(len(row) != slots for row in (*vectors.packets, vectors.outputs)):
        return f"vectors have {slots} payloads, but not as many packets and outputs"
    if any(len(payload) != 2 * design.payload_bytes for payload in vectors.payloads):
        return f"vectors have a payload that is not {design.payload_bytes} bytes"
    erased = [set(row) for row in vectors.erased]
    if vectors.guaranteed_slots > slots or any(row - set(range(slots)) for row in erased):
        return "vectors name a slot outside their run"
    for gone, tolerated in zip(erased, design.N, strict=True):
        early = sorted(slot for slot in gone if slot < vectors.guaranteed_slots)
        if any(b - a <= design.T for a, b in zip(early, early[tolerated:], strict=False)):
            return "vectors pass the guarantee before their guaranteed_slots"
    if design.unverified:
        return f"it has vectors, but {design.scheme} has no codec to check them with"
    packets, outputs = record(design, list(map(bytes.fromhex, vectors.payloads)), erased)
    names = [*(f"packets[{hop}]" for hop in range(len(packets))), "outputs"]
    rows = zip(names, [*vectors.packets, vectors.outputs], [*packets, outputs], strict=True)
    for name, stated, actual in rows:
        for slot in range(slots):
            if stated[slot] != actual[slot]:
                return f"vectors.{name}[{slot}] is not what the codec gives"
    return None
