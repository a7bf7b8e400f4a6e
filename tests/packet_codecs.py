"""A scheme with repair packets: real bytes through its codec, against its erasure model."""

import numpy as np

from designer.design.runner import Runner
from designer.scheme import Budget


def check_codec(scheme, code, loss):
    """With each packet erased by this chance, the codec delivers just what the model spares."""
    rng, slots = np.random.default_rng(1), 400 + 8 * code.T
    layout = Budget(1500, 7).fit(scheme.sizes(code))
    runner = Runner(scheme.codec(code, layout), scheme.schedules(code))
    erased = [rng.random(packets) < loss for packets in runner.packets_in(slots)]
    messages = [rng.bytes(7) for _ in range(slots)]
    received = list(runner.run(messages, erased, slots))[code.T :]
    lost = scheme.lost_packets(code, erased, slots)
    assert 0 < lost.sum() < len(lost)
    assert received == [None if gone else m for gone, m in zip(lost, messages, strict=False)]
    assert runner.lengths[0] == set(layout.emitted_lengths(0))
