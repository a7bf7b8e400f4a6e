"""A mix's codec at work."""

import random

import numpy as np

from designer.design.runner import Runner
from designer.packets.nodes import PacketChain, Packets
from designer.packets.schedule import Schedule
from designer.region.mix import Mix
from designer.support.arrays import Mask


def failures(mix: Mix, erased: Mask, seed: int = 0) -> int:
    """How many messages fail to arrive intact when the three links erase erased[link, slot]."""
    T, slots, draw = mix.designs[0].T, erased.shape[1], random.Random(seed).randbytes
    sent = [[draw(design.payload_bytes) for design in mix.designs] for _ in range(slots)]
    path = _OnePath(mix)
    runner = Runner(PacketChain(path, [path], path), [Schedule((2,)), Schedule()])
    by_hop = [np.transpose(erased[:2]).ravel(), erased[2]]
    for _ in runner.run((b"".join(pair) for pair in sent), by_hop, slots):
        pass
    due = zip(path.received[T:], sent, strict=False)
    return sum(got != message for pairs in due for got, message in zip(*pairs, strict=True))


class _OnePath:
    """The two sources' links as one first hop with two packets a slot."""

    def __init__(self, mix: Mix) -> None:
        self._sources, self._relay, self._destination = mix.codec()
        self._cut = mix.designs[0].payload_bytes
        self.received: list[tuple[bytes | None, bytes | None]] = []

    def send(self, both: bytes) -> list[bytes]:
        first, second = self._sources
        return [first.send(both[: self._cut]), second.send(both[self._cut :])]

    def forward(self, packets: Packets) -> list[bytes | None]:
        return [self._relay.forward(*packets)]

    def receive(self, packets: Packets) -> None:
        self.received.append(self._destination.receive(*packets))
