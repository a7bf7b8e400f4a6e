"""`block`: its formulas against every pattern, and its series against every code."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid, Trace
from designer.scheme import Budget, Code, Goal, Layout, LinearPacketScheme, Links, Traffic
from designer_schemes.block import Block
from every_pattern import expected_loss
from packet_codecs import check_codec

BLOCK = Block()
BURSTY = GilbertElliott(0.1, 0.4, 0.9, 0.02)
OUTAGES = GilbertElliott(0.05, 0.3, by_slot=True)
FADING = GilbertElliott(0.1, 0.3, 0.6, 0.05, by_slot=True)


def code(T, k, m, depth=1, hops=1, relays=()):
    params = {"k": k, "m": m, "depth": depth, "relay": "decode" if relays else "forward"}
    if relays:
        params["relay_k"], params["relay_m"] = zip(*relays, strict=True)
    return Code(T, (0,) * max(hops, len(relays) + 1), params)


def goal(T, channels, max_loss=None, fixed=None, **budget):
    zeros = (0,) * len(channels)
    return Goal(
        T=T,
        N=zeros,
        bursts=zeros,
        links=Links(channels, T),
        budget=Budget(1500, 1200, **budget),
        traffic=Traffic(),
        max_loss=max_loss,
        fixed=fixed or {},
    )


@pytest.mark.parametrize(
    ("k", "m", "p", "messages", "blocks"),
    [
        (20, 10, 0.1, 3.326e-5, 8.908e-5),
        (10, 10, 0.1, 3.930e-7, 7.089e-7),
        (2, 1, 0.1, 1.900e-2, 2.800e-2),
        (10, 3, 0.05, 9.784e-4, 3.103e-3),
    ],
)
@pytest.mark.parametrize("as_chain", [False, True])
def test_reference_losses(k, m, p, messages, blocks, as_chain):
    links = Links([GilbertElliott(p, 1 - p) if as_chain else Iid(p)], k - 1)
    assert BLOCK.exact_loss(code(k - 1, k, m), links) == pytest.approx(messages, rel=2e-4)
    assert BLOCK.exact_block_loss(code(k - 1, k, m), links) == pytest.approx(blocks, rel=2e-4)


@pytest.mark.parametrize("channel", [Iid(1e-4), GilbertElliott(1e-4, 1 - 1e-4)])
def test_tiny_losses_keep_their_precision(channel):
    p, k, m = Fraction(1, 10**4), 40, 30
    others = k + m - 1
    tail = sum(math.comb(others, c) * p**c * (1 - p) ** (others - c) for c in range(m, others + 1))
    links = Links([channel], 39)
    assert BLOCK.exact_loss(code(39, k, m), links) / float(p * tail) == pytest.approx(1)
    whole_blocks = BLOCK.exact_frame_loss(code(39, k, m), links, 3 * k)
    assert whole_blocks / BLOCK.exact_block_loss(code(39, k, m), links) == pytest.approx(3)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("which", "channels", "frame"),
    [
        *[
            (code(T, k, m, depth), [channel], 1)
            for T, k, m, depth in [(3, 4, 2, 1), (1, 4, 2, 1), (4, 3, 1, 2), (2, 3, 1, 2)]
            for channel in (Iid(0.2), BURSTY, FADING)
        ],
        (code(0, 1, 2), [BURSTY], 1),
        (code(0, 1, 2), [OUTAGES], 2),
        (code(0, 1, 0), [BURSTY], 3),
        (code(3, 2, 1, 3), [BURSTY], 1),
        (code(2, 3, 1, hops=3), [BURSTY, OUTAGES, Iid(0.1)], 1),
        *[
            (code(T, k, 1), [channel], frame)
            for T, k, frame in [(2, 3, 2), (1, 3, 2), (1, 2, 3), (1, 2, 6), (0, 2, 3)]
            for channel in (Iid(0.2), BURSTY, OUTAGES)
        ],
        (code(4, 3, 1, 2), [Iid(0.2)], 3),
        (code(0, 2, 1, 2), [Iid(0.2)], 8),
        (code(2, 2, 1, relays=[(2, 2)]), [BURSTY, OUTAGES], 1),
        (code(2, 2, 1, relays=[(2, 2)]), [Iid(0.2), BURSTY], 2),
        (code(2, 4, 1, relays=[(2, 0)]), [Iid(0.2), Iid(0.1)], 1),
        (code(0, 2, 1, relays=[(2, 1)]), [Iid(0.2), Iid(0.1)], 1),
    ],
)
def test_formulas_equal_the_sum_over_every_pattern(which, channels, frame):
    links = Links(channels, which.T)
    expected = expected_loss(BLOCK, which, channels, frame)
    assert BLOCK.exact_frame_loss(which, links, frame) == pytest.approx(expected, rel=1e-9)
    assert BLOCK.loss_lower_bound(which, links) <= expected * (1 + 1e-9)


def test_past_the_formulas_there_is_still_a_bound():
    trace = Trace(np.arange(100) % 7 == 0, "trace")
    alone = BLOCK.exact_loss(code(9, 10, 3), Links([BURSTY], 9))
    for channels in ([BURSTY, trace], [BURSTY] * 6):
        which, links = code(9, 10, 3, hops=len(channels)), Links(channels, 9)
        assert BLOCK.exact_loss(which, links) is None
        assert BLOCK.loss_lower_bound(which, links) >= alone


@pytest.mark.parametrize(
    "which", [code(3, 4, 2), code(2, 4, 2), code(6, 3, 2, 3), code(3, 2, 1, relays=[(3, 2)])]
)
def test_survives_agrees_with_a_burst_at_every_start(which):
    slots = 40
    sizes = [schedule.packets_in(slots) for schedule in BLOCK.schedules(which)]
    for hop, length in itertools.product(range(len(sizes)), range(1, 5)):
        lost = False
        for start in range(25):
            erased = [np.zeros(size, bool) for size in sizes]
            erased[hop][start : start + length] = True
            lost |= BLOCK.lost_packets(which, erased, slots).any()
        assert BLOCK.survives(which, [length * (h == hop) for h in range(len(sizes))]) != lost


def effective_rate(which, aim):
    layout = aim.budget.fit(BLOCK.sizes(which))
    return layout.effective_rate if isinstance(layout, Layout) else 0


def best_of_series(aim):
    """The highest rate within `max_loss`, by the bisection that the search relies on."""
    best = []
    for series in BLOCK.code_series(aim):
        low, high = 0, len(series)
        while low < high:
            middle = (low + high) // 2
            if BLOCK.exact_loss(series[middle], aim.links) <= aim.max_loss:
                high = middle
            else:
                low = middle + 1
        best += [series[low]] if low < len(series) else []
    return max(best, key=lambda which: effective_rate(which, aim))


@pytest.mark.parametrize(
    ("losses", "T", "max_loss", "k", "m"),
    [
        ([0.06], 31, 1e-3, 29, 6),
        ([0.05], 100, 1e-4, 101, 14),
        ([0.05, 0.08], 31, 1e-3, 32, 12),
        ([0.05] * 3, 50, 1e-3, 51, 18),
        ([0.05], 0, 1e-3, 1, 2),
        ([1e-4], 100, 1e-3, 1, 0),
    ],
)
def test_reference_optima(losses, T, max_loss, k, m):
    best = best_of_series(goal(T, list(map(Iid, losses)), max_loss, {"relay": "forward"}))
    assert (best.params["k"], best.params["m"]) == (k, m)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("channels", "T", "max_loss"),
    [
        ([Iid(0.002)], 4, 1.2e-3),  # a block longer than T wins
        ([GilbertElliott.from_bursts(0.02, 2)], 8, 2e-3),
        ([OUTAGES], 6, 0.09),
        ([Iid(0.1), Iid(0.2)], 6, 1e-2),
        ([Iid(0.2), Iid(1e-4), Iid(0.2)], 3, 2e-2),
        ([BURSTY, Iid(0.15)], 4, 3e-2),
    ],
)
def test_the_series_hold_the_best_of_all_codes(channels, T, max_loss):
    aim, hops = goal(T, channels, max_loss), len(channels)
    shapes = itertools.product(range(1, 15), range(9), range(1, 5))
    codes = [code(T, k, m, depth, hops) for k, m, depth in shapes]
    if hops > 1:
        each = list(itertools.product(range(1, T + 2), range(7 if hops == 2 else 5)))
        for first, *later in itertools.product(each, repeat=hops):
            if sum(k - 1 for k, _ in (first, *later)) <= T:
                codes.append(code(T, *first, relays=later))
    best = max(effective_rate(c, aim) for c in codes if BLOCK.exact_loss(c, aim.links) <= max_loss)
    assert effective_rate(best_of_series(aim), aim) >= best


def test_rate_and_loss_never_rise_along_a_series():
    aim = goal(7, [BURSTY, Iid(0.1)], 1e-3)
    for series in BLOCK.code_series(aim):
        codes = series[:25]
        for values in (
            [BLOCK.exact_loss(which, aim.links) for which in codes],
            [effective_rate(which, aim) for which in codes],
        ):
            assert all(b <= a * (1 + 1e-12) for a, b in itertools.pairwise(values))


def test_relays_follow_the_source_unless_told():
    fixed = {"k": 10, "m": 3, "depth": 1, "relay": "decode"}
    for more, expected in [({}, (3, 3)), ({"relay_m": (2, 5)}, (2, 5))]:
        (series,) = BLOCK.code_series(goal(27, [Iid(0.05)] * 3, fixed=fixed | more))
        assert {(c.params["relay_k"], c.params["relay_m"]) for c in series} == {
            ((10, 10), expected)
        }


def test_no_code_costs_nothing():
    none = code(50, 1, 0)
    assert (BLOCK.delay(none), BLOCK.sizes(none).rate, BLOCK.sizes(none).header_bits) == (
        0,
        1,
        (0,),
    )


def test_in_words():
    words = BLOCK.in_words(code(19, 20, 10), Traffic(Fraction(1, 1000)))
    assert words.startswith("After every 20 packets send 10 Reed-Solomon repair packets")
    assert "19 ms" in words
    assert "too late for the first 4 messages" in BLOCK.in_words(code(15, 20, 10), Traffic())


@pytest.mark.parametrize(
    ("which", "loss"),
    [
        (code(0, 1, 0), 0.2),
        (code(0, 1, 2, hops=2), 0.3),
        (code(6, 7, 3), 0.25),
        (code(3, 7, 1, hops=3), 0.1),
        (code(9, 4, 2, 3), 0.25),
        (code(5, 4, 2, 3), 0.25),
        (code(9, 4, 2, relays=[(1, 1), (5, 3)]), 0.25),
        (code(12, 3, 1, 2, relays=[(2, 0), (4, 2)]), 0.15),
        (code(4, 4, 2, relays=[(3, 2), (2, 1)]), 0.2),
        (code(259, 260, 20), 0.07),
    ],
)
def test_the_codec_loses_what_the_model_says(which, loss):
    check_codec(BLOCK, which, loss)
    sizes, derived = BLOCK.sizes(which), LinearPacketScheme.sizes(BLOCK, which)
    assert (sizes.rate, *sizes[2:]) == (derived.rate, *derived[2:])
    assert list(BLOCK.schedules(which)) == list(LinearPacketScheme.schedules(BLOCK, which))


def test_k_and_m_alone_mean_one_code_from_end_to_end():
    (series,) = BLOCK.code_series(goal(19, [Iid(0.05)] * 2, fixed={"k": 10, "m": 3}))
    assert list(series) == [code(19, 10, 3, hops=2)]


def test_only_a_clean_path_loses_nothing():
    losses = [BLOCK.exact_loss(code(0, 1, 1000), Links([Iid(p)], 0)) for p in (0.01, 0)]
    assert losses == [1e-300, 0]
