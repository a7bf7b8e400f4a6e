"""The C node beside the Python one, which is its reference."""

import random
import subprocess
from functools import cache, partial

import numpy as np
import pytest

import designer
from c_library.harness import compile_in, needs_compiler
from c_library.mixed import MixedPath, build
from designer.design.record import parts
from designer.network.plan import Plan
from designer.network.wire.frames import PACKET
from designer.output.export.c_library import write_library
from designer.scheme.properties import erasure_model
from network.in_memory import datagrams, design_of, lossy
from network.test_tunnel import RESENDING, resending

pytestmark = needs_compiler
KEY = b"sixteen or more bytes"
CODED = ["message-wise", "recode", "decoding block", "sliding", "grid"]
KINDS = ["recode", "decoding block", "grid", "paced", "spares", "relayed"]
each_kind = pytest.mark.parametrize("name", KINDS)


def design(name):
    if name == "paced":
        frames = {"fps": 50, "bitrate": "240k", "payload": 60, "latency": "100ms", "loss": "2%"}
        params = {"k": 5, "m": 2, "window": 20, "relay": "forward"}
        request = designer.Request(**frames, burst="10ms")
        paced = designer.evaluate("sliding", request, params, loss=False)
        assert Plan(paced).longest_hold
        return paced
    return resending(name) if name in RESENDING else design_of(name)


@pytest.fixture(scope="module")
def path_of(tmp_path_factory):
    @cache
    def built(name):
        return design(name), build(design(name), tmp_path_factory.mktemp("node"))

    return lambda name, in_c, *options: MixedPath(*built(name), in_c, *options)


def set_loss(path, share, jitter=0.0):
    round_trips = path.plan.design.request["rtt"] or ["1ms"] * path.plan.hops
    delays = [float(rtt.removesuffix("ms")) / 2000 for rtt in round_trips]
    out = [lossy(share, hop, delay, jitter) for hop, delay in enumerate(delays)]
    path.set_links(out, [lossy(share, -1 - hop, delay) for hop, delay in enumerate(delays)])


def send_unevenly(path, sent):
    """At the design's pace, then in bursts, then slowly."""
    half, rest = len(sent) // 2, len(sent) - 30
    path.stream(sent[:half])
    for at in range(half, rest, 10):
        path.stream(sent[at : min(rest, at + 10)], 0.00002)
        path.wait(12 * path.plan.interval)
    path.stream(sent[rest:], 0.11)
    path.wait(1.5)


@pytest.mark.thorough
@pytest.mark.parametrize("name", [*KINDS, "copies"])
def test_c_nodes_deliver_and_send_as_python_nodes_do(path_of, name):
    sent, results = [b"", bytes(60), *datagrams(600)], []
    for in_c in [], [0, 2], [1, 3], range(4):
        with path_of(name, in_c, KEY, len(in_c) == 4) as path:
            set_loss(path, 0.08, 2 * path.plan.interval)
            send_unevenly(path, sent)
            counts = [path.counts(index) for index in range(path.plan.hops + 1)]
        assert len(set(path.delivered)) == len(path.delivered) == counts[-1].delivered
        assert set(path.delivered) <= set(sent)
        assert not any(count.rejected or count.replayed for count in counts)
        results.append((len(sent) - len(path.delivered), sum(map(len, path.carried))))
    assert path.delivered == sorted(path.delivered, key=sent.index)
    (lost, carried), *others = results
    for other_lost, other_carried in others:
        assert other_lost <= 1.5 * lost + 10
        assert other_carried == pytest.approx(carried, rel=0.08)


@pytest.mark.thorough
@pytest.mark.parametrize("name", CODED)
def test_on_an_even_stream_it_delivers_what_the_erasure_model_does(path_of, name):
    sent, draw = datagrams(400), np.random.default_rng(0)
    with path_of(name, range(4)) as path:
        slots = len(sent) + path.plan.T
        drawn = [draw.random(hop.packets_in(slots)) < 0.2 for hop in path.plan.schedules]
        erased = [np.zeros_like(fates) for fates in drawn]  # a packet that is left out is not lost

        def carry(hop, datagram, now):
            frame = path.frame(hop, datagram)
            if frame.kind != PACKET or not drawn[hop][frame.position]:
                return [0]
            erased[hop][frame.position] = True
            return []

        path.set_links([partial(carry, hop) for hop in range(path.plan.hops)])
        path.stream(sent)
        path.wait(0.5)
    lost = erasure_model(*parts(path.plan.design)[:2]).lost(erased, slots)
    on_time = {datagram for datagram, gone in zip(sent, lost, strict=True) if not gone}
    assert on_time <= set(path.delivered) < set(sent)


@pytest.mark.thorough
@each_kind
def test_any_node_may_restart(path_of, name):
    with path_of(name, range(4), KEY) as path:
        set_loss(path, 0)
        for index in range(path.plan.hops + 1):
            before, after = datagrams(40, 2 * index), datagrams(140, 2 * index + 1)
            path.stream(before)
            path.start(index)
            path.stream(after)
            path.wait(1)
            assert set(after[70:]) <= set(path.delivered)
        assert len(set(path.delivered)) == len(path.delivered)


@pytest.mark.parametrize("in_c", [[], [1]])
def test_in_order_keeps_to_the_budget_from_the_first_packet(path_of, in_c):
    with path_of("paced", in_c, b"", True) as path:
        path.out[0], sent, began = lossy(0.5, 0), datagrams(25), path.now
        path.stream(sent)
        path.wait(1)
    plan = path.plan
    left = [began + sent.index(datagram) * plan.interval for datagram in path.delivered]
    longest = max(np.subtract(path.times, left)).round(4)  # timers move in microseconds
    assert plan.budget / 2 < longest <= plan.budget + plan.grace + plan.reorder_wait


def test_a_wrong_key_a_replay_and_a_long_datagram_are_refused(path_of):
    with path_of("sliding", range(3)) as stranger, path_of("sliding", range(3), KEY) as path:
        stranger.stream(datagrams(1))
        path.inject(1, stranger.carried[0][0])
        path.stream([*datagrams(50), bytes(61)])
        path.wait(100)
        path.start(2)
        path.inject(2, path.carried[1][0])
        assert path.delivered == datagrams(50)
        assert (path.counts(0).too_long, path.counts(1).rejected, path.counts(2).replayed) == (
            1,
            1,
            1,
        )


FIELD_BITS = {
    "kind": 3,
    "flags": 8,
    "sent": 40,
    "stream": 16,
    "counter": 16,
    "position": 32,
    "detail": 16,
}


def forged(framer, datagram, now, fields, draw):
    """Most are signed anew, since else none would get past the check."""
    if draw.random() < 0.1:
        return datagram[: draw.randrange(40)]
    frame, field = framer.unpack(datagram, now), draw.choice(fields)
    near = getattr(frame, field) + draw.choice([-1, 1]) * int(2 ** draw.uniform(0, 17))
    value = draw.choice([near, near, draw.getrandbits(40), 0, -1]) % 2 ** FIELD_BITS[field]
    body = frame.body
    if draw.random() < 0.4:
        length = draw.choice([len(body), draw.randrange(200)])
        body = bytes(draw.choice([0, 1, 255, draw.getrandbits(8)]) for _ in range(length))
    return framer.pack(frame._replace(**{field: value}, body=body))


@pytest.mark.thorough
@each_kind
def test_no_datagram_upsets_a_sanitizer(path_of, name):
    """A forged time, stream or position may shut the true frames out, so each has its own run."""
    draw, delivered, rejected = random.Random(name), 0, 0

    def carry(path, fields, hop, is_back, datagram, now):
        if draw.random() < 0.3:
            other = forged(path.plan.framer(hop), datagram, now, fields, draw)
            arrive, index = (path.arrive_back, hop) if is_back else (path.arrive, hop + 1)
            path.at(now, partial(arrive, index, other, None))
        return [draw.uniform(0, 0.004)] * draw.choice([0, 1, 1, 1, 1, 2])

    for field in FIELD_BITS:
        with path_of(name, range(4)) as path:
            link, hops = partial(carry, path, [field, "detail"]), range(path.plan.hops)
            path.set_links(*([partial(link, hop, way) for hop in hops] for way in (False, True)))
            send_unevenly(path, datagrams(120))
            for node in path.nodes:
                node.drop_held()
            path.close()
            delivered += len(path.delivered)
            rejected += path.counts(1).rejected
    assert min(delivered, rejected) > 20


def test_a_design_that_resends_passes_its_selftest(tmp_path):
    write_library(resending("spares"), tmp_path)
    compile_in(tmp_path, "selftest.c", "streamcode_node.c", "-o", "selftest")
    assert subprocess.run([tmp_path / "selftest"], capture_output=True).returncode == 0
