"""`grid`: its model against a plain decoder and its codec, and its formulas against its model."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid, Trace
from designer.coding.linear.model import lost_messages
from designer.design.codec import packet_codec
from designer.packets.linear_path import LinearPath
from designer.scheme import Budget, Code, Goal, Links, Traffic
from designer_schemes.grid import Grid
from designer_schemes.grid.matrix import LAYOUTS
from designer_schemes.tools.ffmpeg import Ffmpeg
from designer_schemes.tools.gstreamer import GStreamer
from designer_schemes.tools.srt import Srt

GRID = Grid()
BURSTY = GilbertElliott.from_bursts(0.05, 3)
OUTAGES = replace(BURSTY, by_slot=True)
LEAKY = GilbertElliott(0.03, 0.25, 0.7, 0.01)


def grid(cols, rows, layout="even", T=200, hops=1):
    return Code(T, (0,) * hops, {"cols": cols, "rows": rows, "layout": layout})


def gstreamer(cols, rows, T=200, hops=1, latency=200, history=200):
    return Code(
        T, (0,) * hops, {"cols": cols, "rows": rows, "latency": latency, "history": history}
    )


def goal(channel, T, max_loss=None, bursts=0, **fixed):
    return Goal(
        T=T,
        N=(0,),
        bursts=(bursts,),
        links=Links([channel], T),
        budget=Budget(1500, 1200),
        traffic=Traffic(),
        max_loss=max_loss,
        fixed=fixed,
    )


def packets_by_definition(cols, rows, layout, slots):
    """For each packet in order: its slot, the messages that it is the XOR of, and its last use."""
    depth, period = abs(rows), cols * abs(rows)
    packets = [(slot, 0, [slot], math.inf) for slot in range(slots)]
    for start in range(-2 * period, slots, period):
        expiry = start + 2 * period - 1 if layout == "staircase" and depth > 1 else math.inf
        for row in range(max(rows, 0)):
            members = list(range(start + row * cols, start + (row + 1) * cols))
            packets.append((members[-1], 2, members, expiry))
        for column in range(cols if depth > 1 else 0):
            top = start + column + (cols * (column % depth) if layout == "staircase" else 0)
            members = list(range(top, top + period, cols))
            slot = start + period + column * depth if layout == "spread" else members[-1]
            packets.append((slot, 1, members, expiry))
    return [(slot, *rest) for slot, _, *rest in sorted(packets) if 0 <= slot < slots]


def lost_by_plain_decoder(packets, erased, slots, T):
    known, held, lost = set(), [], []
    for slot in range(slots):
        held += [p for p, gone in zip(packets, erased, strict=True) if p[0] == slot and not gone]
        while singles := [
            missing[0]
            for _, members, expiry in held
            if slot <= expiry
            and len(missing := [m for m in members if m >= 0 and m not in known]) == 1
        ]:
            known.update(singles)
        if slot >= T:
            lost.append(slot - T not in known)
    return lost


def draw(channel, scheme, code, slots, rng):
    schedule = scheme.schedules(code)[0]
    if getattr(channel, "by_slot", False):
        return next(channel.stream(slots, rng))[schedule.slot_of_packets(slots)]
    return next(channel.stream(schedule.packets_in(slots), rng))


def simulated(code, channels, slots=200_000, scheme=GRID):
    rng = np.random.default_rng(0)
    erased = [draw(channel, scheme, code, slots, rng) for channel in channels]
    return scheme.lost_packets(code, erased, slots).mean()


@pytest.mark.thorough
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("cols", "rows"), [(4, 3), (3, 5), (5, 1), (4, -3), (1, 3)])
def test_model_equals_a_plain_decoder(cols, rows, layout):
    rng, slots = np.random.default_rng(0), 150
    packets = packets_by_definition(cols, rows, layout, slots)
    for T in (0, 3, 9, 16, 40):
        erased = rng.random(len(packets)) < 0.25
        model = GRID.lost_packets(grid(cols, rows, layout, T), [erased], slots)
        assert model.tolist() == lost_by_plain_decoder(packets, erased, slots, T)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scheme", "code"),
    [
        *((GRID, grid(4, 3, layout, T, hops=2)) for layout in LAYOUTS for T in (7, 30)),
        (GRID, grid(5, 1, T=3)),
        (GRID, grid(4, -3, "staircase", T=8)),
        (GRID, grid(0, 1, T=0)),
        (Srt(), Code(30, (0,), grid(4, 3, "staircase").params | {"latency": 10, "padding": 5})),
        (GStreamer(), gstreamer(4, 3, T=30)),
        (GStreamer(), gstreamer(4, 3, T=30, history=15)),
        (GStreamer(), gstreamer(3, 1, T=9)),
        (Ffmpeg(), Code(28, (0,), {"cols": 4, "rows": 4})),
    ],
)
def test_codec_loses_what_the_model_says(scheme, code):
    rng, slots, hops = np.random.default_rng(1), 1200, len(code.N)
    source, relays, destination = packet_codec(scheme, code, Budget(99, 9).fit(scheme.sizes(code)))
    erased = [draw(Iid(0.22 / hops), scheme, code, slots, rng) for _ in code.N]
    flags = [iter(mask) for mask in erased]
    messages, received = [rng.bytes(9) for _ in range(slots)], []
    for message in messages:
        packets = source.send(message)
        for hop, node in enumerate([*(relay.forward for relay in relays), destination.receive]):
            packets = node([None if next(flags[hop]) else packet for packet in packets])
        received.append(packets)
    lost = scheme.lost_packets(code, erased, slots)
    assert received[code.T :] == [None if gone else messages[t] for t, gone in enumerate(lost)]
    assert lost.any()


@pytest.mark.thorough
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("cols", "rows"), [(3, 3), (4, -3), (5, 1)])
def test_the_delay_is_the_longest_wait_of_any_repaired_message(cols, rows, layout):
    code, slots = grid(cols, rows, layout), 400_000
    erased = [draw(Iid(0.3), GRID, code, slots, np.random.default_rng(0))]

    def lost(deadline):
        linear = replace(GRID.linear_code(code), deadline=None)
        path = LinearPath(linear, deadline, separate=True)
        return lost_messages(path, 2, erased, slots)[: slots - 1000].sum()

    assert lost(1000) == lost(GRID.delay(code)) < lost(GRID.delay(code) - 1)


def chance_of(pattern, channel):
    chain = channel.markov
    chances = chain.start
    for erased in pattern:
        chances = chances * (chain.erase if erased else 1 - chain.erase) @ chain.step
    return chances.sum()


@pytest.mark.parametrize("channel", [Iid(0.1), BURSTY, LEAKY, replace(LEAKY, by_slot=True)])
@pytest.mark.parametrize(("cols", "rows", "T"), [(4, 1, 3), (5, 1, 2), (2, -3, 4), (2, -3, 3)])
def test_exact_loss_equals_the_sum_over_every_pattern(cols, rows, T, channel):
    code, period = grid(cols, rows, T=T), cols * abs(rows)
    schedule, by_slot = GRID.schedules(code)[0], getattr(channel, "by_slot", False)
    steps = schedule.slot_of_packets(period) if by_slot else np.arange(schedule.packets_in(period))
    total = 0.0
    for pattern in itertools.product([False, True], repeat=steps[-1] + 1):
        erased = np.zeros(schedule.packets_in(period + T), bool)
        erased[: len(steps)] = np.array(pattern)[steps]
        total += chance_of(pattern, channel) * GRID.lost_packets(code, [erased], period + T).mean()
    assert GRID.exact_loss(code, Links([channel], T)) == pytest.approx(total, rel=1e-9)


def test_two_and_one_has_the_reference_loss():
    assert GRID.exact_loss(grid(2, 1), Links([Iid(0.1)], 1)) == pytest.approx(1.9e-2)


def test_exact_loss_keeps_its_digits_on_a_very_clean_link():
    channel = GilbertElliott(1e-12, 1 - 1e-12)  # independent, but not known to be
    assert GRID.exact_loss(grid(9, 1), Links([channel], 9)) == pytest.approx(9e-24, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("scheme", "code"),
    [
        (GRID, grid(6, -4, "staircase", T=15, hops=3)),
        (GRID, grid(6, -4, "spread", T=30, hops=3)),
        (GStreamer(), gstreamer(5, 0, hops=3)),
        (GStreamer(), gstreamer(6, -4, hops=3, history=33)),
    ],
)
def test_exact_loss_on_unlike_hops(scheme, code):
    channels = [LEAKY, Iid(0.03), OUTAGES]
    exact = scheme.exact_loss(code, Links(channels, code.T))
    assert exact == pytest.approx(simulated(code, channels, 500_000, scheme), rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize("channel", [Iid(0.06), BURSTY, OUTAGES, LEAKY])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_bound_is_below_the_loss_and_the_estimate_near_it(layout, channel):
    for cols, rows, T in (8, 8, 200), (16, 4, 200), (4, 12, 200), (10, 10, 70):
        code, links = grid(cols, rows, layout, T), Links([channel], T)
        loss = simulated(code, [channel], 400_000)
        assert loss / 10 < GRID.loss_lower_bound(code, links) < loss * 1.05
        assert loss / 3 < GRID.screening_loss(code, links) < loss * 1.25


@pytest.mark.thorough
@pytest.mark.parametrize(("cols", "rows", "T"), [(7, 2, 16), (9, 3, 37), (2, 3, 5), (9, 4, 47)])
def test_the_estimate_counts_the_late_columns_of_a_shallow_spread_matrix(cols, rows, T):
    code, channel = grid(cols, rows, "spread", T), Iid(0.02)
    loss = simulated(code, [channel], 1_000_000)
    assert loss / 2 < GRID.screening_loss(code, Links([channel], T)) < loss * 1.25


def test_the_bound_is_the_smallest_stopping_sets_on_a_clean_link():
    p, cols, rows = 1e-5, 30, 20
    sets = p**3 + p**4 * (cols * rows - 1)
    bound = GRID.loss_lower_bound(grid(cols, rows, T=600), Links([Iid(p)], 600))
    assert bound == pytest.approx(sets, rel=1e-3, abs=0)


@pytest.mark.parametrize("p", [0.0, 1.0])
def test_formulas_at_the_ends(p):
    links = Links([Iid(p)], 200)
    assert GRID.loss_lower_bound(grid(4, 4), links) == p
    assert GRID.exact_loss(grid(4, 1), links) == pytest.approx(p)
    assert GRID.screening_loss(grid(4, 4), links) <= p


def test_a_trace_has_no_formula():
    links = Links([Trace(np.arange(1000) % 9 == 0, "trace")], 200)
    assert GRID.exact_loss(grid(4, 1), links) is None
    assert GRID.loss_lower_bound(grid(4, 4), links) == 0


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("cols", "rows", "T"), [(7, 6, 90), (5, -3, 30), (4, 1, 3), (6, 3, 22)])
def test_survives_agrees_with_every_start(cols, rows, T, layout):
    code, slots = grid(cols, rows, layout, T), 3 * cols * abs(rows) + T + 20
    schedule = GRID.schedules(code)[0]
    packets = np.arange(schedule.packets_in(slots))
    for length in range(1, cols + 5):
        starts = range(schedule.packets_in(schedule.period))
        bursts = ((packets >= start) & (packets < start + length) for start in starts)
        is_corrected = not any(GRID.lost_packets(code, [b], slots).any() for b in bursts)
        assert GRID.survives(code, [length]) == is_corrected


def test_bursts_on_two_hops():
    assert GRID.survives(grid(8, 8, "spread", hops=2), [0, 8])
    assert GRID.survives(grid(8, 8, "spread", hops=2), [2, 2]) is False
    assert GRID.survives(grid(8, 1, hops=2), [1, 1]) is False


def offered(goal):
    return [code for series in GRID.code_series(goal) for code in series]


@pytest.mark.thorough
@pytest.mark.parametrize(("channel", "max_loss"), [(Iid(0.05), 3e-3), (BURSTY, 1.2e-2)])
def test_the_shortlist_has_a_code_nearly_as_good_as_the_best_of_all(channel, max_loss):
    T = 60

    def fewest_repairs(codes):
        by_rate = sorted(codes, key=lambda code: -GRID.sizes(code).rate)
        links = Links([channel], T)
        hopeful = (code for code in by_rate if GRID.loss_lower_bound(code, links) <= max_loss)
        best = next(code for code in hopeful if simulated(code, [channel], 100_000) <= max_loss)
        return 1 / GRID.sizes(best).rate - 1

    sides = itertools.product(range(1, 32), [*range(-12, -1), *range(1, 17)], LAYOUTS)
    every = [grid(cols, rows, layout, T) for cols, rows, layout in sides if cols * abs(rows) < 130]
    short = offered(goal(channel, T, max_loss))
    assert len(short) < 100
    assert fewest_repairs(short) <= 1.1 * fewest_repairs(every)


def test_the_shortlist_keeps_what_is_fixed():
    everything = {"cols": 77, "rows": -99, "layout": "spread"}
    assert [code.params for code in offered(goal(Iid(0.01), 5, **everything))] == [everything]
    for name, value in ("cols", 7), ("rows", 1), ("rows", 6), ("layout", "staircase"):
        assert {code.params[name] for code in offered(goal(BURSTY, 80, **{name: value}))} == {value}


def test_the_shortlist_survives_the_burst_that_is_asked_for():
    codes = [code for code in offered(goal(Iid(0.01), 150, bursts=12)) if code.params["cols"]]
    assert codes
    assert all(GRID.survives(code, [12]) for code in codes)
