"""The nodes' behaviour, on a simulated clock."""

import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import designer
from designer.design.record import parts
from designer.network.plan import Plan
from designer.network.virtual import START, perfect_link
from designer.network.watch import Watch
from designer.network.wire.frames import PACKET, WHOLE, YOUNG, Frame
from designer.scheme.properties import erasure_model
from network.in_memory import (
    DESIGNS,
    INTERVAL,
    Path,
    cut_link,
    datagrams,
    design_of,
    losing_only,
    lossy,
)

each_design = pytest.mark.parametrize("name", DESIGNS)
KEY = b"sixteen or more bytes"


@pytest.mark.thorough
@each_design
def test_datagrams_of_any_length_come_out_once_and_fit_the_stated_size(name):
    design, sent = design_of(name), [b"", bytes(60), b"\xff" * 60, *datagrams(100)]
    path = Path(design)
    path.stream(sent)
    path.wait(0.1)
    assert sorted(path.delivered) == sorted(sent)
    longest = max(len(datagram) for hop in path.carried for datagram in hop)
    frames = [path.frame(hop, d) for hop, carried in enumerate(path.carried) for d in carried]
    with_its_zeros = 24 + max(len(frame.body) for frame in frames)
    assert longest <= with_its_zeros
    assert design.packet_bytes - 8 <= with_its_zeros + 28 <= design.packet_bytes


@pytest.mark.thorough
@each_design
def test_the_nodes_lose_no_more_than_the_erasure_model_says(name):
    design, sent = design_of(name), datagrams(1500)
    path, slots = Path(design), len(sent) + design_of(name).T
    draw, schedules = np.random.default_rng(1), path.plan.schedules
    drawn = [draw.random(schedule.packets_in(slots)) < 0.15 for schedule in schedules]
    erased = [np.zeros_like(fates) for fates in drawn]  # a packet that is left out is not lost

    def link(hop):
        def carry(datagram, now):
            frame = path.frame(hop, datagram)
            if frame.kind != PACKET or not drawn[hop][frame.position]:
                return [0]
            erased[hop][frame.position] = True
            return []

        return carry

    path.set_links(list(map(link, range(path.plan.hops))))
    path.stream(sent)
    path.wait(0.2)
    lost = erasure_model(*parts(design)[:2]).lost(erased, slots)
    on_time = {datagram for datagram, gone in zip(sent, lost, strict=True) if not gone}
    assert lost.sum() > 5
    assert on_time <= set(path.delivered) <= set(sent)
    assert len(set(path.delivered)) == len(path.delivered) < len(sent)


@pytest.mark.parametrize("name", ["recode", "block", "sliding", "grid", "forward"])
def test_an_intact_datagram_is_not_held(name):
    path = Path(design_of(name))
    for datagram in datagrams(30):
        path.send(datagram)
        assert path.delivered[-1] == datagram


@each_design
def test_the_last_datagram_is_repaired_in_time_when_the_source_goes_idle(name):
    path, sent = Path(design_of(name)), datagrams(41)
    path.stream(sent[:40])
    path.out[0] = losing_only(0)
    began = path.now
    path.stream(sent[40:])
    path.wait(5)
    assert sorted(path.delivered) == sent
    waits_for_reordering = 0.01 * path.plan.hops
    assert path.times[-1] - began <= (path.plan.T + 0.5) * INTERVAL + waits_for_reordering + 1e-4
    assert 0 < path.counts(0).fillers <= path.plan.T
    before = len(path.carried[0])
    path.wait(10)
    assert len(path.carried[0]) - before in (9, 10)  # and then it falls almost silent


def test_a_steady_stream_with_jitter_needs_no_empty_slots():
    path, draw = Path(design_of("forward")), random.Random(0)
    began = path.now
    for number, datagram in enumerate(datagrams(200)):
        path.wait(began + (number + draw.uniform(0, 0.45)) * INTERVAL - path.now)
        path.send(datagram)
    assert path.counts(0).fillers == 0


def disordered(seed):
    """Repeats packets, and holds them back by a few places."""
    draw = random.Random(seed)
    return lambda datagram, now: [draw.uniform(0, INTERVAL) for _ in range(draw.choice([1, 1, 2]))]


@pytest.mark.thorough
@each_design
@pytest.mark.parametrize("in_order", [False, True])
def test_reordered_and_repeated_packets_cost_nothing(name, in_order):
    path, sent = Path(design_of(name), in_order=in_order), datagrams(300)
    path.set_links(list(map(disordered, range(path.plan.hops))))
    path.stream(sent, interval=INTERVAL / 4)
    path.wait(10)
    assert (path.delivered if in_order else sorted(path.delivered)) == sent
    assert path.counts(1).duplicates > 50
    assert path.counts(1).hop_lost == 0


@pytest.mark.parametrize("name", ["decoding block", "ladder", "recode"])
def test_hops_that_keep_the_order_add_no_wait_to_the_deadline(name):
    path, sent = Path(design_of(name)), datagrams(400, seed=1)
    path.stream(datagrams(150))
    path.set_links([lossy(0.08, seed=hop) for hop in range(path.plan.hops)])
    began = path.now
    path.stream(sent)
    path.wait(1)
    came = dict(zip(path.delivered, path.times, strict=True))
    delays = [(came[d] - began) / INTERVAL - n for n, d in enumerate(sent) if d in came]
    # A gap shows only when the next packet comes, which may be some slots later on each hop.
    assert len(delays) > 370
    assert np.quantile(delays, 0.98) <= path.plan.T + 2 * path.plan.hops


def test_a_hop_that_begins_to_reorder_is_waited_for_again():
    path, sent = Path(design_of("decoding block")), datagrams(400)
    path.stream(sent[:150])
    path.out[0] = disordered(0)
    path.stream(sent[150:])
    path.wait(10)
    assert sorted(path.delivered) == sent
    assert 1 <= path.counts(1).late <= 2  # those that were overtaken by the first to show it


def test_in_order_waits_for_the_deadline_at_most():
    path, sent = Path(design_of("block"), in_order=True), datagrams(400)
    path.stream(datagrams(150, seed=1))  # so that it no longer waits for reordering
    path.delivered, path.times = [], []
    path.out[1] = lossy(0.35, seed=3)
    began = path.now
    path.stream(sent)
    path.wait(1)
    assert path.delivered == sorted(path.delivered)
    assert 200 < len(path.delivered) < len(sent)
    delays = [
        t - began - sent.index(d) * INTERVAL
        for d, t in zip(path.delivered, path.times, strict=True)
    ]
    assert max(delays) <= 2 * path.plan.T * INTERVAL


def test_a_datagram_that_is_too_long_is_reported_and_not_cut():
    path = Path(design_of("forward"))
    path.stream([b"a", bytes(61), bytes(99), b"b"])
    path.wait(1)
    assert "--payload 99" in Watch(path.nodes[0], 0).news(path.now)[0]
    assert (path.delivered, path.counts(0).too_long) == ([b"a", b"b"], 2)


@pytest.mark.thorough
@each_design
@pytest.mark.parametrize("down_for", [0, 3, 700])
def test_any_node_may_restart(name, down_for):
    path = Path(design_of(name), secret=KEY)
    hops, sent = range(path.plan.hops), []
    for index in range(len(path.nodes)):
        path.set_links([lossy(0.08, seed=hop + index) for hop in hops])
        before, during, after = (
            datagrams(n, 3 * index + i) for i, n in enumerate((77, down_for, 150))
        )
        path.stream(before)
        path.nodes[index] = None
        path.stream(during)
        path.wait(0.011)
        path.start(index)
        path.stream(after[:40])
        path.set_links([losing_only(30 + 25 * hop) for hop in hops])
        path.stream(after[40:])
        path.wait(0.1)
        sent += before + during + after
        assert set(after[60:]) <= set(path.delivered)
    assert len(set(path.delivered)) == len(path.delivered)
    assert set(path.delivered) <= set(sent)


@pytest.mark.thorough
@each_design
def test_a_long_outage_takes_little_work_and_heals(name):
    path, after = Path(design_of(name)), datagrams(100, seed=2)
    path.stream(datagrams(40))
    path.out[0] = cut_link
    path.stream(datagrams(2503, seed=1))
    path.out[0] = perfect_link
    path.stream(after)
    path.wait(1)
    assert set(after[40:]) <= set(path.delivered)
    assert len(path.carried[1]) < 1000


def test_a_code_with_no_period_is_joined_by_going_through_every_slot(monkeypatch):
    design, after = design_of("message-wise"), datagrams(60, seed=1)
    monkeypatch.setattr(type(parts(design)[0]), "code_period", lambda self, code: None)
    monkeypatch.setattr("designer.network.plan._SLOTS_WITHOUT_A_PERIOD", 200)
    path, sent = Path(design), datagrams(450)
    path.stream(sent)
    assert path.counts(0).streams == 3
    path.start(1)
    path.stream(after)
    path.wait(1)
    assert {*sent[:430], *after[20:]} <= set(path.delivered) <= {*sent, *after}


def test_nothing_of_an_earlier_stream_or_another_design_or_hop_is_delivered():
    path, other = Path(design_of("recode")), Path(design_of("forward"))
    path.out[0] = cut_link
    path.stream(datagrams(50))
    other.stream(datagrams(50))
    earlier = list(path.carried[0])
    path.wait(0.02)
    path.start(0)
    path.out[0] = perfect_link
    path.stream(sent := datagrams(20, seed=1))
    for datagram in *earlier, *other.carried[0], *path.carried[1]:
        path.inject(1, datagram)
    path.wait(1)
    assert path.delivered == sent
    assert path.counts(1).replayed == len(earlier)


@pytest.mark.parametrize("secret", [b"", KEY])
def test_a_source_whose_clock_was_set_back_is_believed_only_without_a_key(secret):
    path = Path(design_of("forward"), secret)
    path.stream(datagrams(5))
    path.wait(0.1)
    path.nodes[0] = None
    behind = Path(design_of("forward"), secret)
    behind.now -= 3600
    behind.out[0] = lambda datagram, now: path.inject(1, datagram) or []
    for datagram in (sent := datagrams(80, seed=1)):
        behind.stream([datagram], interval=0.1)
        path.wait(0.1)
    assert (sent[-1] in path.delivered) == (not secret)
    assert sent[10] not in path.delivered
    assert path.counts(1).hop_lost == 0


def test_with_a_key_forgeries_and_replays_never_reach_the_decoder():
    path, sent = Path(design_of("block"), KEY), datagrams(40)
    path.stream(sent)
    path.wait(0.1)
    recorded, delivered = list(path.carried[1]), list(path.delivered)
    for secret in b"", b"another key of some length":
        forger = Path(design_of("block"), secret)
        forger.now = path.now + 5
        forger.stream(datagrams(40, seed=1))
        for datagram in forger.carried[1]:
            path.inject(2, datagram)
    assert path.counts(2).rejected > 80
    for restart in False, True:
        if restart:
            path.wait(0.02)
            path.start(2)
        for datagram in recorded:
            path.inject(2, datagram)
        path.wait(0.1)
        assert path.delivered == delivered == sent
    assert (path.counts(2).replayed, path.counts(2).received) == (len(recorded), 0)


def test_every_flipped_bit_and_every_cut_is_caught():
    path = Path(design_of("recode"))
    path.stream([b"hello"])
    datagram = path.carried[0][0]
    assert path.frame(0, datagram)
    whole = int.from_bytes(datagram)
    damaged = [(whole ^ 1 << bit).to_bytes(len(datagram)) for bit in range(8 * len(datagram))]
    damaged += [datagram[:cut] for cut in range(len(datagram))] + [datagram + b"\0"]
    assert [bad for bad in damaged if path.frame(0, bad)] == []


def near_limits(limit):
    return st.integers(0, 40) | st.integers(0, limit - 1) | st.just(limit - 1)


FRAMES = st.builds(
    Frame,
    kind=st.integers(0, 7),
    flags=st.sampled_from([0, WHOLE, YOUNG, WHOLE | YOUNG]),
    sent=st.integers(0, 2) | near_limits(2**40),
    stream=st.integers(0, 2),
    counter=near_limits(2**16),
    position=near_limits(2**32),
    detail=near_limits(2**16),
    body=st.binary(max_size=70),
)


@pytest.mark.thorough
@each_design
@settings(max_examples=25)
@given(st.lists(FRAMES | st.binary(max_size=200), max_size=12))
def test_no_datagram_breaks_a_node_even_with_a_valid_check(name, inputs):
    path = Path(design_of(name))
    for index in 1, path.plan.hops:
        framer = path.plan.framer(index - 1)
        for item in inputs:
            path.inject(index, item if isinstance(item, bytes) else framer.pack(item))
        garbage = sum(isinstance(item, bytes) for item in inputs)
        assert path.counts(index).rejected >= garbage
    path.wait(0.05)
    path.close()


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["forward", "sliding"])
def test_a_record_has_the_losses_of_its_own_hop_alone(name):
    record, fates, draw = io.BytesIO(), [], random.Random(5)
    path = Path(design_of(name))
    path.start(2, record)

    def second_hop(datagram, now):
        is_streaming = now == START
        fates.append(is_streaming and (draw.random() < 0.1 or 3000 < len(fates) < 8000))
        return [] if fates[-1] else [0]

    path.set_links([lossy(0.2, seed=1), second_hop])
    path.stream([b"x"] * 12_000, interval=0)
    path.wait(1)
    path.close()
    assert record.getvalue() == b"".join(b"%d\n" % fate for fate in fates)
    assert path.counts(2).hop_lost == sum(fates)


def test_a_design_without_framing_gets_room_for_the_length():
    design = designer.evaluate("forward", designer.Request(T=3, N=1, max_bytes=40), loss=False)
    path = Path(design)
    path.stream([full := b"\xff" * design.payload_bytes])
    path.wait(1)
    assert path.delivered == [full]
    huge = designer.evaluate("forward", designer.Request(T=3, N=1, max_bytes=70_000), loss=False)
    with pytest.raises(designer.InputError, match="UDP carries"):
        Plan(huge)


def test_reordering_on_both_hops_is_no_loss():
    path = Path(design_of("forward"))
    path.start(2, record := io.BytesIO())
    path.set_links([disordered(0), disordered(1)])
    path.stream(datagrams(300))
    path.wait(10)
    path.set_links([perfect_link] * 2)
    path.close()
    assert path.counts(2).hop_lost == 0
    assert record.getvalue() == b"0\n" * len(path.carried[1])


@pytest.mark.parametrize(("counter", "lost"), [(1, 0), (70_000 - 2**16, 69_999)])
def test_a_long_outage_is_counted_on_its_own_hop_alone(counter, lost):
    path = Path(design_of("forward"))
    for slot, sent_before in (0, 0), (70_000, counter):
        began = int(path.now * 1000)
        frame = Frame(
            PACKET, WHOLE | YOUNG, began + slot // 10, began % 2**16, sent_before, slot, 0, b""
        )
        path.inject(2, path.plan.framer(1).pack(frame))
    assert path.counts(2).hop_lost == lost


def test_a_restart_repeats_nothing_though_the_senders_clock_is_ahead():
    path, ahead = Path(design_of("block")), Path(design_of("block"))
    ahead.now += 60
    ahead.out[1] = lambda datagram, now: path.inject(2, datagram) or []
    for number, datagram in enumerate(sent := datagrams(200)):
        if number == 92:
            path.start(2)
        ahead.stream([datagram])
        path.wait(INTERVAL)
    path.close()
    assert path.delivered == sent
    assert (path.counts(2).hop_lost, path.counts(2).lost) == (0, 0)
