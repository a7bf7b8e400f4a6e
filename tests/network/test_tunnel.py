"""Clients, servers and designs that resend, on the virtual clock."""

import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import designer
from designer import Request
from designer.network.plan import Plan
from designer.network.senders import IDLE_SECONDS, MAX_SENDERS
from designer.network.watch import Watch
from designer.network.wire.frames import REPORT, Frame
from designer.problem.stored_path import channels_like
from designer.verify.traffic import design_traffic, simulate_traffic
from network.in_memory import Path, cut_link, datagrams, design_of, losing_only, lossy
from network.test_nodes import FRAMES, KEY

PLAIN = {"copies": "1", "copies_from": "0", "group": 1, "spares": 0}
RESENDING = {
    "voice": ({"pps": 50, "loss": "20%", "T": 6, "rtt": "40ms"}, {"every": 1}),
    "two rounds": ({"pps": 50, "loss": "8%", "T": 4, "rtt": "40ms"}, {"every": 1}),
    "copies": (
        {"pps": 200, "loss": "15%", "T": 20, "rtt": "40ms"},
        {"every": 2, "copies": "2", "copies_from": "14"},
    ),
    "spares": (
        {"pps": 400, "loss": "10%", "T": 60, "rtt": "100ms"},
        {"every": 2, "group": 12, "spares": 5},
    ),
    "outages": ({"pps": 400, "loss": "5%", "burst": "30ms", "T": 40, "rtt": "40ms"}, {"every": 2}),
    "relayed": (
        {"pps": 200, "loss": "10%,15%", "T": 20, "rtt": "20ms,30ms"},
        {"every": 1, "copies": "1,1", "copies_from": "0,0"},
    ),
}


@cache
def resending(name, **more):
    options, params = RESENDING[name]
    return designer.evaluate("resend", Request(payload=60, **options | more), PLAIN | params)


def connected(design, loss=0.0, **options):
    path = Path(design, **options)
    delays = [float(rtt[:-2]) / 2000 for rtt in design.request["rtt"] or ["2ms"] * path.plan.hops]
    out, back = ([lossy(loss, seed + hop, d) for hop, d in enumerate(delays)] for seed in (0, 9))
    path.set_links(out, back)
    return path


def echoing(design, loss=0.0, **options):
    path = connected(design, loss, secret=KEY, in_order=True, two_way=True, **options)
    path.senders = {}

    def echo(datagram, sender):
        path.senders[datagram] = sender
        path.reply(datagram, sender)

    path.on_delivery = echo
    return path


@pytest.mark.thorough
@pytest.mark.parametrize("name", RESENDING)
def test_nodes_that_resend_lose_and_send_what_the_design_states(name):
    design = resending(name)
    plan, channels = Plan(design), channels_like(design.request, {})
    result = simulate_traffic(plan, channels, [0.0] * plan.hops, design_traffic(plan, 20_000))
    assert result.wrong == 0
    assert result.low < design.loss.value < result.high
    # Their header is a byte or two shorter than the codec's.
    assert 1 + result.extra == pytest.approx(1 + design.extra, rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["voice", "copies", "spares"])
def test_a_slow_stream_is_repaired_too_and_costs_little(name):
    design = resending(name)
    plan, count = Plan(design), 3000
    traffic = np.arange(count) * 0.3, np.full(count, 60)
    result = simulate_traffic(plan, channels_like(design.request, {}), [0.0], traffic)
    assert result.low < design.loss.high
    assert result.packets < 2 * count


def test_the_round_trip_is_measured_and_a_longer_one_is_named():
    path = Path(resending("voice"))
    path.set_links([lossy(0, 0, 0.04)], [lossy(0, 0, 0.05)])
    path.stream(datagrams(200))
    assert path.nodes[0].forward.round_trip == pytest.approx(0.09, abs=0.002)
    assert "--rtt 9" in Watch(path.nodes[0], 0).news(path.now)[0]
    assert path.counts(0).repeats == 0


def test_a_replayed_report_draws_nothing():
    path = connected(resending("copies"), secret=KEY)
    path.out[0] = losing_only(10, 11, delay=0.02)
    for datagram in (sent := datagrams(60)):
        path.stream([datagram])
        for report in path.carried_back[0][:-10]:
            path.arrive_back(0, report)
    path.wait(1)
    assert (sorted(path.delivered), path.counts(0).repeats) == (sent, 2)


@pytest.mark.parametrize("secret", [b"", KEY])
@pytest.mark.parametrize("name", ["copies", "spares"])
def test_forged_reports_draw_no_more_than_the_designs_rounds(name, secret):
    path, forger = Path(resending(name), secret), Plan(resending(name)).framer(0)
    path.set_links([cut_link])
    for datagram in datagrams(200):
        path.stream([datagram])
        stream = path.frame(0, path.carried[0][0]).stream
        for _ in range(5):
            lacks_all = Frame(REPORT, 0, int(path.now * 1000), stream, 0, 0, 0, b"")
            path.arrive_back(0, forger.pack(lacks_all))
    rules = path.plan.rules[0]
    most = rules.deadline // rules.round_trip * max(rules.copies, rules.group_packets(1))
    assert (path.counts(0).repeats > 0) == (not secret)
    assert path.counts(0).repeats <= 200 * most


def test_repeats_keep_within_the_link_rate():
    path, times = Path(resending("outages", link_rate="500k")), []

    def link(datagram, now):
        times.append(now)
        return [] if 100 <= len(times) < 108 else [0.02]

    path.set_links([link], [lossy(0, 0, 0.02)])
    path.stream(sent := [random.Random(n).randbytes(60) for n in range(300)])
    path.wait(1)
    assert sorted(path.delivered) == sorted(sent)
    in_20_ms = np.searchsorted(times, np.array(times) + 0.02) - np.arange(len(times))
    assert 8 < in_20_ms.max() <= 500e3 * 0.02 / (8 * 114) + 3


@pytest.mark.parametrize("index", range(3))
def test_any_node_that_resends_may_restart(index):
    path, after = connected(resending("relayed"), 0.02, secret=KEY), datagrams(200, seed=1)
    path.stream(datagrams(100))
    path.start(index)
    path.stream(after)
    path.wait(1)
    assert set(after[10:]) <= set(path.delivered)
    assert len(set(path.delivered)) == len(path.delivered)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["spares", "relayed"])
@settings(max_examples=40)
@given(st.lists(FRAMES, max_size=12))
def test_no_frame_breaks_a_node_that_resends(name, frames):
    path = Path(resending(name))
    path.stream(datagrams(30))
    last = path.frame(0, path.carried[0][-1])
    for frame in frames:
        current = frame._replace(
            stream=last.stream, sent=last.sent - frame.sent % 3, flags=last.flags
        )
        for datagram in map(path.plan.framer(0).pack, (current, frame)):
            path.arrive_back(0, datagram)
            path.inject(1, datagram)
    path.wait(2)
    assert len(path.delivered) >= 30


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("out", "back"),
    [
        ("sliding", None),
        ("ladder", None),
        ("relayed", None),
        ("block", "relayed"),
        ("relayed", "grid"),
    ],
)
def test_each_sender_gets_its_own_replies(out, back):
    designs = {
        name: resending(name) if name in RESENDING else design_of(name)
        for name in {out, back or out}
    }
    path = echoing(designs[out], 0.01, return_design=designs[back or out])
    sent = [
        (f"program {n % 3}", d.ljust(58 + n % 3, b"!")[: 58 + n % 3])
        for n, d in enumerate(datagrams(300))
    ]
    for address, datagram in sent:
        path.send(datagram, address)
        path.wait(0.001)
    path.wait(1)
    assert path.replies == sent
    assert len({(address, path.senders[datagram]) for address, datagram in sent}) == 3
    assert len(set(path.senders.values())) == 3


def test_the_table_of_senders_is_bounded_and_expires():
    path, count = echoing(design_of("block")), MAX_SENDERS + 50
    for address, datagram in enumerate(sent := datagrams(count)):
        path.send(datagram, address)
        path.wait(0.001)
    path.wait(1)
    assert path.replies == list(enumerate(sent))

    def answered():
        path.replies.clear()
        for sender in path.senders.values():
            path.reply(b"late", sender)
        path.wait(1)
        return [address for address, _ in path.replies]

    assert answered() == list(range(50, count))
    path.wait(IDLE_SECONDS)
    assert answered() == []


def test_a_client_may_change_its_address_but_nobody_else_can_move_it():
    path = echoing(design_of("block"))
    path.stream([b"one"], interval=0.1)
    path.addresses[0] = "a new mapping"
    path.stream([b"two"], interval=0.1)
    for datagram in *path.carried[0], b"junk" * 10:
        path.arrive(1, datagram, "elsewhere")
    path.reply(b"three", path.senders[b"one"])
    path.wait(0.1)
    assert [datagram for _, datagram in path.replies] == [b"one", b"two", b"three"]


def test_a_server_falls_silent_when_its_client_is_gone():
    path = echoing(resending("copies"))
    path.stream([b"one"], interval=1)
    path.nodes[0] = None
    path.wait(11)
    before = len(path.carried_back[0])
    path.wait(60)
    assert len(path.carried_back[0]) == before


def test_after_a_restart_of_the_client_no_sender_gets_anothers_replies():
    path = echoing(design_of("block"))
    path.send(b"old", "first program")
    path.wait(0.3)
    path.start(0)
    path.send(b"new", "second program")
    path.wait(0.3)
    path.reply(b"for the first", path.senders[b"old"])
    path.wait(0.3)
    assert path.replies == [("first program", b"old"), ("second program", b"new")]
