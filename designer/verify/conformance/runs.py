"""Random messages through a codec: all nodes in step, or one node at a time."""

import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from designer.packets.nodes import Chain
from designer.support.arrays import Mask
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.sample import Case

Step = Callable[[Any], bytes | None]

_HOPS_WITH_DECOY = 2


class Fates(NamedTuple):
    """For each message that fell due."""

    lost: Mask
    wrong: Mask


def in_step(case: Case, erased: Mask, seed: int = 0) -> Fates:
    sent, received = _payloads(case, erased.shape[1], seed), []
    send, *steps = _steps(case)
    for payload, column in zip(sent, erased.T.tolist(), strict=True):
        data = send(payload)
        for hop, step in enumerate(steps):
            data = step(_carried(case, hop, data, column[hop]))
        received.append(data)
    return _fates(sent, received[case.code.T :])


def one_at_a_time(case: Case, erased: Mask) -> Fates:
    """Each node comes from a `codec()` of its own and runs to the end before the next is made.

    Another stream passes in between, to spoil whatever nodes keep in a class or a module.
    """
    sent = _payloads(case, erased.shape[1], 0)
    data = list(map(_steps(case)[0], sent))
    for hop, row in enumerate(erased.tolist()):
        if hop < _HOPS_WITH_DECOY:
            in_step(case, np.zeros_like(erased), seed=1)
        step = _steps(case)[hop + 1]
        data = [step(_carried(case, hop, *slot)) for slot in zip(data, row, strict=True)]
    return _fates(sent, data[case.code.T :])


def _steps(case: Case) -> list[Step]:
    """Fresh nodes without the core's guards, which would take a bad packet for bad input."""
    source, relays, destination = Chain(*case.scheme.codec(case.code, case.layout))
    if len(relays) != case.hops - 1:
        raise Flaw(f"`codec` gives {len(relays)} relays for {case.hops} hops")
    return [source.send, *(relay.forward for relay in relays), destination.receive]


def _carried(case: Case, hop: int, packet: object, erased: bool) -> bytes | None:
    if packet is None and hop > 0:
        return None
    if not isinstance(packet, bytes):
        raise Flaw(f"a packet on hop {hop + 1} is {type(packet).__name__}, not bytes")
    if len(packet) != (stated := case.layout.emitted_bytes(hop)):
        raise Flaw(f"a packet on hop {hop + 1} has {len(packet)} bytes, but `sizes` gives {stated}")
    return None if erased else packet


def _payloads(case: Case, count: int, seed: int) -> list[bytes]:
    rng = random.Random(seed)
    return [rng.randbytes(case.layout.payload_bytes) for _ in range(count)]


def _fates(sent: Sequence[bytes], due: Sequence[bytes | None]) -> Fates:
    lost = np.array([message is None for message in due], bool)
    differs = np.array([got != payload for got, payload in zip(due, sent, strict=False)], bool)
    return Fates(lost, differs & ~lost)
