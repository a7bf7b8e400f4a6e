"""Each built-in codec that has a guarantee against that, its erasure model and its stated sizes.

`plugins/test_conformance.py` holds every built-in codec to its model and sizes.
"""

import pickle
import random

import numpy as np
import pytest

from designer import InputError
from designer.channels.models import GilbertElliott
from designer.design.runner import Stream
from designer.plugins import registry
from designer.scheme.space import Space
from designer.verify import patterns
from support import WITH_GUARANTEE, random_code, sizes_only, small_design, tuned

pytestmark = pytest.mark.parametrize("name", WITH_GUARANTEE)


def assert_keeps_its_guarantee(design, rng):
    adversaries = [make(design.T, design.N, rng) for make in patterns.ADVERSARIES.values()]
    erased = np.hstack([next(adversary) for adversary in adversaries])
    stream = Stream(design)
    assert not stream.feed(erased).any(), design
    assert tuple(stream.longest) == design.hop_bytes


@pytest.mark.thorough
def test_every_code_at_small_T_keeps_its_guarantee(name):
    scheme, choice, rng = registry.find(name), random.Random(0), np.random.default_rng(0)
    spaces = [
        Space(scheme, T, (0,) * hops, exact_T=True)
        for hops, most in ((1, 5), (2, 5), (3, 3))
        for T in range(most + 1)
        if hops in scheme.hops
    ]
    codes = [tuned(scheme, code, choice) for space in spaces for code in space.codes()]
    assert any(sum(code.N) == code.T and 0 in code.N for code in codes)
    for code in codes:
        assert_keeps_its_guarantee(small_design(scheme, code, choice), rng)


@pytest.mark.thorough
def test_sampled_codes_up_to_T_30_keep_their_guarantee(name):
    scheme, choice, rng = registry.find(name), random.Random(1), np.random.default_rng(1)
    for T in range(6, 31):
        assert_keeps_its_guarantee(
            small_design(scheme, random_code(scheme, T, choice), choice), rng
        )


@pytest.mark.thorough
@pytest.mark.parametrize("channel", [GilbertElliott(0.2, 0.8), GilbertElliott(0.03, 0.08)])
def test_model_and_codec_agree_on_every_message_and_the_stream_heals(name, channel):
    scheme, choice, rng = registry.find(name), random.Random(2), np.random.default_rng(2)
    losses = 0
    for T in [*range(1, 13)] * 3:
        code = random_code(scheme, T, choice)
        design = small_design(scheme, code, choice)
        erased = np.stack([next(channel.stream(400 + 3 * T, rng)) for _ in code.N])
        erased[:, 400:] = False
        stream = Stream(design)
        lost = stream.feed(erased)
        assert np.array_equal(lost, scheme.lost(code, erased)), design
        assert stream.wrong == 0
        assert tuple(stream.longest) == design.hop_bytes
        assert not lost[400 + T :].any()
        losses += lost.sum()
    assert losses > 500


def test_wrong_input_is_refused_and_leaves_the_nodes_usable(name):
    design = sizes_only(name, 5, (1, 2), max_bytes=100, overhead=7)
    source, (relay,), destination = design.codec()
    messages = [bytes([t]) * design.payload_bytes for t in range(12)]
    received = []
    for message in messages:
        for call in source.send, relay.forward, destination.receive:
            for junk in b"", bytes(101), "text":
                with pytest.raises(InputError, match="bytes"):
                    call(junk)
        packet = source.send(bytearray(message))
        assert len(packet) + 7 == design.hop_bytes[0]
        received.append(destination.receive(relay.forward(memoryview(packet))))
    assert received == [None] * 5 + messages[:-5]


@pytest.mark.thorough
def test_nodes_hold_bounded_state_and_outlive_garbage(name):
    design, noise = sizes_only(name, 6, (2, 3), max_bytes=200), random.Random(3)
    chain = design.codec()

    def run(slots):
        for _ in range(slots):
            chain.source.send(noise.randbytes(design.payload_bytes))
            inbound = noise.randbytes(design.hop_bytes[0])
            assert len(chain.relays[0].forward(inbound)) == design.hop_bytes[1]
            chain.destination.receive(noise.choice([None, noise.randbytes(design.hop_bytes[1])]))
        return len(pickle.dumps(chain))

    assert abs(run(300) - run(3000)) < 50
