"""Random messages through a codec: all nodes in step, or one node at a time."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.design.runner import Runner
from designer.packets.nodes import Chain, PacketChain, Packets
from designer.scheme import PacketScheme
from designer.support.arrays import Mask
from designer.verify.agreement import Fates
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw

_HOPS_WITH_DECOY = 2


def in_step(case: Case, erased: Mask, seed: int = 0) -> Fates:
    slots = erased.shape[1]
    sent = _payloads(case, slots, seed)
    received = _runner(case, _nodes(case)).run(sent, case.timing.by_packet(erased), slots)
    return _fates(sent, list(received)[case.code.T :])


def one_at_a_time(case: Case, erased: Mask) -> Fates:
    """Each node comes from a `codec()` of its own and runs to the end before the next is made.

    Another stream passes in between, to spoil whatever nodes keep in a class or a module.
    """
    slots = erased.shape[1]
    sent, source = _payloads(case, slots, 0), _nodes(case).source
    data: list[Any] = [source.send(payload) for payload in sent]
    for hop, fates in enumerate(case.timing.by_packet(erased)):
        if hop < _HOPS_WITH_DECOY:
            in_step(case, np.zeros_like(erased), seed=1)
        data = list(_runner(case, _nodes(case)).cross(hop, data, fates, slots))
    return _fates(sent, data[case.code.T :])


def calm_bytes(case: Case, first: int, slots: int) -> list[int]:
    """For each hop, the bytes that the codec hands it in these slots when nothing is erased."""
    totals = [0] * case.hops

    def count(hop: int, packets: Packets) -> None:
        totals[hop] += sum(len(packet) for packet in packets if packet is not None)

    runner = Runner(_nodes(case), case.timing.schedules, count)
    for stretch in first, slots:
        totals[:] = [0] * case.hops
        calm = runner.whole_slots(np.zeros((case.hops, stretch), bool))
        list(runner.run(_payloads(case, stretch, 0), calm, stretch))
    return totals


def _nodes(case: Case) -> Chain | PacketChain:
    """Fresh nodes without the core's guards, which would take a bad packet for bad input."""
    nodes: Any = case.scheme.codec(case.code, case.layout)
    if isinstance(case.scheme, PacketScheme) != isinstance(nodes, PacketChain):
        raise Flaw("`codec` must give a PacketChain in a PacketScheme, and else a Chain")
    chain = nodes if isinstance(nodes, PacketChain) else Chain(*nodes)
    if len(chain.relays) != case.hops - 1:
        raise Flaw(f"`codec` gives {len(chain.relays)} relays for {case.hops} hops")
    return chain


def _runner(case: Case, nodes: Chain | PacketChain) -> Runner:
    lengths = [case.layout.emitted_lengths(hop) for hop in range(case.hops)]

    def check(hop: int, packets: Sequence[object]) -> None:
        for packet in packets:
            if packet is None and hop > 0:
                continue
            if not isinstance(packet, bytes):
                raise Flaw(f"a packet on hop {hop + 1} is {type(packet).__name__}, not bytes")
            if len(packet) not in lengths[hop]:
                stated = " or ".join(map(str, lengths[hop]))
                raise Flaw(
                    f"a packet on hop {hop + 1} has {len(packet)} bytes, but `sizes` gives {stated}"
                )

    return Runner(nodes, case.timing.schedules, check)


def _payloads(case: Case, count: int, seed: int) -> list[bytes]:
    rng = random.Random(seed)
    return [rng.randbytes(case.layout.payload_bytes) for _ in range(count)]


def _fates(sent: Sequence[bytes], due: Sequence[bytes | None]) -> Fates:
    lost = np.array([message is None for message in due], bool)
    differs = np.array([got != payload for got, payload in zip(due, sent, strict=False)], bool)
    return Fates(lost, differs & ~lost)
