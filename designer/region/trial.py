"""A mix's codec at work."""

import random

import numpy as np

from designer.region.mix import Mix
from designer.support.arrays import Mask


def failures(mix: Mix, erased: Mask, seed: int = 0) -> int:
    """How many messages fail to arrive intact when the three links erase erased[link, slot]."""
    sources, relay, destination = mix.codec()
    draw, T = random.Random(seed).randbytes, mix.designs[0].T
    sent, failed = [], 0
    for slot, (gone1, gone2, gone3) in enumerate(np.transpose(erased).tolist()):
        sent.append([draw(design.payload_bytes) for design in mix.designs])
        first, second = (source.send(m) for source, m in zip(sources, sent[-1], strict=True))
        packet = relay.forward(None if gone1 else first, None if gone2 else second)
        received = destination.receive(None if gone3 else packet)
        if slot >= T:
            failed += sum(got != m for got, m in zip(received, sent[slot - T], strict=True))
    return failed
