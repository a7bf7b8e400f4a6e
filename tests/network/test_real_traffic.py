"""Traffic that is not even, full-size and in order, on the virtual clock."""

import random
import re
from functools import cache

import numpy as np
import pytest

import designer
from designer import Request
from designer.channels.models import Iid
from designer.network.plan import Plan
from designer.network.watch import Watch
from designer.network.wire.frames import MARK
from designer.network.wire.gaps import with_zeros, without_zeros
from designer.network.wire.messages import SENDER_LIMIT, pack_message, unpack_message
from designer.verify.traffic import design_traffic, simulate_traffic
from network.in_memory import DESIGNS, Path, datagrams, design_of, losing_only, lossy

VIDEO = {"bitrate": "2M", "payload": 1316, "loss": "2%,3%", "latency": "150ms"}
FAST = {"pps": 500, "loss": "5%", "latency": "100ms", "max_loss": 1e-3}
CODES = {
    "video": (
        "sliding",
        VIDEO,
        {"k": 15, "m": 2, "window": 29, "relay": "recode", "relay_window": 14},
    ),
    "recoded video": ("recode", VIDEO | {"max_bytes": 2000}, {"k": 6, "n": 7, "window": 20}),
    "sliding": ("sliding", FAST, {"k": 15, "m": 2, "window": 51, "relay": "forward"}),
    "block": ("block", FAST, {"k": 49, "m": 7, "depth": 1, "relay": "forward"}),
    "recode": ("recode", FAST, {"k": 6, "n": 7, "window": 50}),
    "forward": ("forward", FAST | {"N": 2, "latency": "10ms", "payload": 200}, {}),
    "none": ("forward", {"pps": 500, "loss": "5%", "T": 0, "N": 0}, {}),
}


@cache
def design(name, **more):
    scheme, options, params = CODES[name]
    return designer.evaluate(scheme, Request(**options | more), params, loss=False)


def simulated(name, times, lengths, jitter=0.0, losses=None):
    plan = Plan(design(name))
    channels = [Iid(loss) for loss in losses or plan.design.request["loss"]]
    traffic = np.array(times, float), np.array(lengths)
    return simulate_traffic(plan, channels, [jitter, 0.0][: plan.hops], traffic)


def encoder_frames(seconds):
    """2 Mbit/s of MPEG-TS at 30 frames a second, each back to back. Every 30th is a key frame."""
    draw, times, lengths = random.Random(0), [], []
    for frame in range(30 * seconds):
        cells = round(draw.uniform(0.7, 1.3) * (200 if frame % 30 == 0 else 39))
        sizes = [1316] * (cells // 7) + [188 * (cells % 7)] * bool(cells % 7)
        times += [frame / 30 + 2e-5 * place for place in range(len(sizes))]
        lengths += sizes
    return times, lengths


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["video", "recoded video"])
def test_jitter_within_the_budget_loses_nothing(name, seed):
    path, sent = Path(design(name), in_order=True), datagrams(1500, longest=1316)
    path.out[0] = lossy(0, seed, jitter=0.026)
    path.stream(sent)
    path.wait(1)
    assert path.delivered == sent


def test_jitter_that_the_design_allows_for_is_waited_for_from_the_start():
    path = Path(design("video", jitter=("26ms", "0ms")))
    path.stream(datagrams(300))
    path.out[0] = lossy(0, seed=0, jitter=0.026)
    path.stream(datagrams(300, seed=1))
    assert path.counts(1).late == 0


@pytest.mark.parametrize(("name", "symbols"), [("video", 1), ("recoded video", 2)])
def test_a_short_datagram_is_short_on_every_hop(name, symbols):
    path, draw = Path(design(name)), random.Random(0)
    path.stream(sent := [draw.randbytes(60) for _ in range(300)])
    assert path.delivered == sent
    # Each symbol that is not all zeros, the relay's header, and the list of what was left out.
    assert (
        max(map(len, path.carried[0] + path.carried[1])) <= 24 + 64 * symbols + 3 + 1 + 4 * symbols
    )


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["sliding", "block", "recode", "forward"])
def test_a_slow_stream_takes_few_packets_and_loses_no_more(name):
    result = simulated(name, np.arange(4000) / 10, [200] * 4000)
    assert result.packets <= 3.5 * result.messages
    assert result.loss <= 1e-3


def test_a_slow_stream_with_no_code_takes_one_packet_and_a_keep_alive():
    path = Path(design("none"))
    path.stream(datagrams(50), interval=0.1)
    assert len(path.carried[0]) == 50
    path.wait(3)
    assert [path.frame(0, datagram).kind for datagram in path.carried[0][50:]] == [MARK] * 3


@pytest.mark.parametrize("name", DESIGNS)
def test_a_lone_datagram_gets_through_every_kind_of_relay_in_time(name):
    scheme, options, params = DESIGNS[name]
    request = Request(**{"pps": 1000, "payload": 60, "hops": 2, "max_loss": 0.01} | options)
    path = Path(designer.evaluate(scheme, request, params, loss=False), in_order=True)
    for datagram in (sent := datagrams(20)):
        path.out[0], began = losing_only(0), path.now
        path.stream([datagram], interval=0.1)
        assert path.times[-1] - began <= path.plan.delay + 0.01 * path.plan.hops
    assert path.delivered == sent


@pytest.mark.thorough
@pytest.mark.parametrize("pps", [50, 120, 300])
def test_a_stream_between_slow_and_full_is_as_safe_as_the_design(pps):
    result = simulated("sliding", np.arange(6000) / pps, [1200] * 6000)
    assert result.loss <= 1e-3
    assert result.packets / result.messages <= min(3.2, 0.33 * 500 / pps + 0.85)


def test_an_empty_slot_that_was_left_out_is_known_though_two_frames_are_lost():
    path, sent = Path(design("sliding"), in_order=True), datagrams(60)
    path.stream(sent[:59])
    path.out[0] = losing_only(0, 1, 2)
    path.stream(sent[59:])
    path.wait(1)
    assert (path.delivered, path.counts(1).lost) == (sent, 0)
    assert len(path.packets(0)) < 60 + 15 + 50 / 4


@pytest.mark.thorough
def test_an_encoders_frames_cost_little_more_than_promised():
    result = simulated("video", *encoder_frames(30))
    assert result.extra <= 0.22
    assert result.low <= 1e-3


@pytest.mark.thorough
def test_on_the_designs_own_stream_the_nodes_send_and_lose_what_it_states():
    stated = designer.evaluate(
        "block",
        Request(**FAST | {"max_loss": 1}),
        {"k": 10, "m": 2, "depth": 1, "relay": "forward"},
    )
    plan = Plan(stated)
    result = simulate_traffic(plan, [Iid(0.05)], [0.0], design_traffic(plan, 15_000), seed=1)
    assert result.low < stated.loss.value < result.high
    assert result.extra == pytest.approx(stated.extra, abs=0.002)


def test_what_comes_after_the_budget_counts_as_lost():
    result = simulated("video", np.arange(500) / 190, [100] * 500, jitter=0.3, losses=[0, 0])
    assert result.lost >= result.late > 100


def test_a_stream_with_no_code_and_no_room_fits_its_packets():
    request = Request(pps=500, payload=1472, loss="0.05%", latency="60ms")
    path = Path(designer.recommend(request, front=False).best)
    path.stream(sent := [b"\xff" * 1472, b"short"])
    path.wait(2)
    assert path.delivered == path.carried[0] == sent


def test_a_pause_drops_what_was_held():
    path, sent = Path(design("video"), in_order=True), datagrams(60)
    path.stream(sent[:50])
    path.out[1] = losing_only(*range(5))
    path.stream(sent[50:])
    held = len(path.delivered)
    path.now += 5
    for node in path.nodes:
        node.drop_held()
    path.wait(1)
    assert len(path.delivered) == held < 60
    assert path.counts(2).stale > 0


def test_a_nodes_own_pause_is_neither_loss_nor_jitter_of_the_hop():
    path = Path(design("sliding"))
    path.stream(datagrams(200))
    path.out[0] = lossy(0.5, seed=0, delay=0.3)  # as a backlog in its socket would look
    path.stream(datagrams(20, seed=1))
    path.wait(1)
    watch, lost = Watch(path.nodes[1], path.now), path.counts(1).hop_lost
    watch.note_stall(0.3)
    path.out[0] = losing_only(*range(100))
    path.nodes[1].drop_held()
    path.stream(datagrams(200, seed=2))
    assert (watch.news(path.now), path.counts(1).hop_lost) == ([], lost)


def news(path, index):
    watch = Watch(path.nodes[index], path.now)
    found = watch.news(path.now)
    assert watch.news(path.now) == []
    return " ".join(found)


@pytest.mark.thorough
def test_a_hop_as_the_design_expects_draws_no_warning():
    path = Path(design("video"))
    path.set_links([lossy(0.02, 1, jitter=0.004), lossy(0.03, 2)])
    path.stream(datagrams(3000))
    assert [news(path, index) for index in range(3)] == [""] * 3


@pytest.mark.thorough
def test_a_worse_hop_is_named_with_the_options_that_fit_it():
    path = Path(design("video"))
    path.set_links([lossy(0, 1, jitter=0.04), lossy(0.2, 2)])
    path.stream(datagrams(3000))
    assert "hop 1 has a jitter of 40ms" in news(path, 1)
    assert "--jitter 40ms,0ms." in news(path, 1)
    assert re.search(r"--loss 2%,(19|20|21)%\.", news(path, 2))


@pytest.mark.parametrize(
    ("name", "secret", "hop", "words"),
    [
        ("block", b"k" * 16, 1, "same design file and --key-file"),
        ("forward", b"another key of 16", 1, "same design file and --key-file"),
        ("forward", b"", 1, "has no key"),
        ("forward", b"k" * 16, 0, "packets of hop 1 come here"),
    ],
)
def test_a_wrong_design_key_or_hop_is_named(name, secret, hop, words):
    path, other = Path(design_of("forward"), b"k" * 16), Path(design_of(name), secret)
    other.stream([b"hello"])
    path.inject(2, other.carried[hop][0])
    assert words in news(path, 2)


def test_the_first_framing_is_named():
    path = Path(design_of("forward"))
    path.inject(1, bytes.fromhex("7a166524a50fcb1429e8d608000000000000000080000000000668656c6c6f"))
    assert "older version" in news(path, 1)


@pytest.mark.parametrize("seed", range(20))
def test_zeros_are_left_out_and_put_back(seed):
    draw = random.Random(seed)
    runs = (
        draw.randbytes(draw.randint(0, 5)) + bytes(draw.randint(0, 12)) for _ in range(seed**2 * 3)
    )
    packet = b"".join(runs)
    body, has_gaps = without_zeros(packet)
    assert len(body) <= len(packet)
    assert with_zeros(body, has_gaps, len(packet)) == packet
    assert with_zeros(draw.randbytes(seed), True, 3) is None


@pytest.mark.parametrize("payload", [1, 2, 3, 60])
def test_a_message_has_room_for_the_sender_at_every_length(payload):
    for length in range(payload + 1):
        message = pack_message(b"\0" * length, SENDER_LIMIT - 1, payload)
        assert len(message) == payload + 2
        assert unpack_message(message) == (b"\0" * length, SENDER_LIMIT - 1)
