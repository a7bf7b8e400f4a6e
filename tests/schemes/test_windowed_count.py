"""The count of `recode` and `sliding`, against hand-worked values and the real elimination."""

import math

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid, Trace
from designer.loss.draw import draw_erasures
from designer.plugins import registry
from designer.scheme import Code, Links
from designer.scheme.packet_scheme import schedules_of
from designer.scheme.properties import erasure_model
from designer_schemes.windowed.debt_run import late_messages

BURSTS = GilbertElliott.from_bursts(0.05, 3)
OUTAGES = GilbertElliott(0.02, 0.4, by_slot=True)


def made(name, T, hops, field=256, **params):
    return registry.find(name).for_field(field), Code(T, (0,) * hops, params)


def estimate(name, T, channels, field=256, **params):
    scheme, code = made(name, T, len(channels), field, **params)
    return scheme.screening_loss(code, Links(channels, T))


def drawn(scheme, code, channels, slots):
    return draw_erasures(channels, schedules_of(scheme, code), slots, np.random.default_rng(5))


def test_copies_at_once_are_lost_only_together():
    params = {"k": 1, "m": 2, "window": 1}
    for channels, erased in ([Iid(0.05)], 0.05), ([Iid(0.1)] * 2, 0.19):
        # The count also charges a message with the debt that a lost one left behind.
        loss = estimate("sliding", 0, channels, relay="forward", **params)
        assert loss == pytest.approx(erased**3, rel=0.1)


def test_an_outage_takes_all_copies_of_its_slot():
    loss = estimate("sliding", 0, [OUTAGES], k=1, m=2, window=1, relay="forward")
    assert loss == pytest.approx(OUTAGES.loss)


def test_the_estimate_reaches_rare_losses():
    # At rate 1/2 and T = 4 it takes three erasures, so the real decoder's share can be listed.
    p = 1e-4
    loss = estimate("recode", 4, [Iid(p)], k=1, n=2, window=8)
    scheme, code = made("recode", 4, 1, 65536, k=1, n=2, window=8)
    patterns = 0
    for second in range(1, 10):
        for third in range(second + 1, 11):
            erased = np.zeros((1, 30), bool)
            erased[0, [0, second, third]] = True
            patterns += scheme.lost(code, erased).sum()
    assert patterns > 0
    assert loss == pytest.approx(patterns * p**3, rel=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "T", "channels", "params", "least"),
    [
        ("recode", 11, [Iid(0.15)], {"k": 3, "n": 5, "window": 11}, 0.8),
        ("recode", 11, [Iid(0.08), Iid(0.12)], {"k": 5, "n": 8, "window": 11}, 0.6),
        ("recode", 20, [BURSTS] * 3, {"k": 1, "n": 2, "window": 20}, 0.5),
        ("sliding", 31, [BURSTS], {"k": 4, "m": 1, "window": 32, "relay": "forward"}, 0.8),
        ("sliding", 20, [OUTAGES], {"k": 3, "m": 1, "window": 21, "relay": "forward"}, 0.8),
        ("sliding", 40, [BURSTS] * 2, {"k": 3, "m": 1, "window": 41, "relay": "forward"}, 0.8),
        ("sliding", 40, [Iid(0.07)] * 3, {"k": 5, "m": 1, "window": 41, "relay": "recode"}, 0.5),
        ("sliding", 2000, [BURSTS], {"k": 16, "m": 1, "window": 900, "relay": "forward"}, 0.6),
    ],
)
def test_the_count_is_near_the_real_elimination(name, T, channels, params, least):
    scheme, code = made(name, T, len(channels), **params)
    slots = 300_000
    erased = drawn(scheme, code, channels, slots)
    lost, rough = (
        erasure_model(scheme, code).lost(erased, slots),
        scheme.rough_lost(code, erased, slots),
    )
    assert lost.sum() > 800
    assert np.count_nonzero(lost != rough) < 0.25 * lost.sum()
    assert least < scheme.screening_loss(code, Links(channels, T)) / lost.mean() < 1.25
    assert scheme.loss_lower_bound(code, Links(channels, T)) < lost.mean()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("losses", "T", "k", "n", "published"),
    [
        ((0.05, 0.08), 11, 5, 8, 8.8e-4),
        ((0.05, 0.08), 11, 8, 15, 6.8e-5),
        ((0.05, 0.08), 30, 7, 10, 3.2e-5),
        ((0.1,), 11, 3, 5, 6.6e-4),
        ((0.05,) * 3, 15, 2, 3, 2.7e-4),
        ((0.1,) * 4, 20, 4, 7, 4.0e-4),
    ],
)
def test_recode_has_the_counts_of_an_independent_prototype(losses, T, k, n, published):
    scheme, code = made("recode", T, len(losses), k=k, n=n, window=2 * T)
    channels, slots = [Iid(p) for p in losses], 2_000_000
    rng, runs = np.random.default_rng(2), math.ceil(1000 / published / slots)
    patterns = (
        draw_erasures(channels, schedules_of(scheme, code), slots, rng) for _ in range(runs)
    )
    loss = np.mean([scheme.rough_lost(code, erased, slots).mean() for erased in patterns])
    assert loss == pytest.approx(published, rel=0.25)


@pytest.mark.parametrize(
    ("losses", "T", "most", "repairs"),
    [((0.06,), 31, 1e-3, 19), ((0.05,), 100, 1e-4, 13), ((0.05, 0.08), 31, 1e-3, 25),
     ((0.05,) * 3, 50, 1e-3, 18)],
)  # fmt: skip
def test_sliding_needs_the_repairs_of_an_independent_prototype(losses, T, most, repairs):
    def loss(m):
        scheme, code = made("sliding", T, len(losses), k=100, m=m, window=2 * T, relay="recode")
        slots = round(4000 / most) if len(losses) > 1 else 0
        if not slots:
            return scheme.screening_loss(code, Links([Iid(*losses)], T))
        erased = drawn(scheme, code, [Iid(p) for p in losses], slots)
        return scheme.rough_lost(code, erased, slots).mean()

    assert loss(repairs) < 1.1 * most < loss(repairs - 1)


def test_the_estimate_falls_with_more_parity_and_more_delay():
    for channels in ([Iid(0.05), Iid(0.08)], [BURSTS]):
        by_n = [estimate("recode", 11, channels, k=8, n=n, window=11) for n in range(9, 20)]
        by_T = [estimate("recode", T, channels, k=2, n=3, window=T) for T in range(2, 30)]
        assert by_n == sorted(by_n, reverse=True)
        assert by_T == sorted(by_T, reverse=True)


def test_many_repairs_on_a_long_path_are_not_overestimated():
    channels = [Iid(p) for p in np.linspace(0.16, 0.3, 16)]
    scheme, code = made("sliding", 4, 16, k=2, m=5, window=4, relay="recode")
    lost = scheme.lost_packets(code, drawn(scheme, code, channels, 10_000), 10_000)
    assert scheme.screening_loss(code, Links(channels, 4)) < 1.5 * lost.mean()


def test_the_count_declines_where_it_would_mislead():
    trace = Trace(np.arange(100) % 9 == 0, "every ninth")
    assert estimate("recode", 11, [trace], k=2, n=3, window=11) is None
    hidden = [GilbertElliott(0.001, 0.01, 0.3)] * 2
    assert estimate("sliding", 11, hidden, k=2, m=1, window=11, relay="forward") is None
    for field, window in ((16, 11), (256, 3)):
        scheme, code = made("recode", 11, 1, field, k=2, n=3, window=window)
        assert scheme.rough_lost(code, [np.zeros(50, bool)], 50) is None


def late_by_queues(erased, packets, k, n, payable, wait, slots):
    """The count as its rule is worded: packet by packet, with a queue of messages at each hop."""
    debts, queues, late, sent = [0] * len(erased), [[] for _ in erased], [False] * slots, 0
    for slot in range(slots):
        for packet in range(packets[slot % len(packets)]):
            is_uncoded = packet == 0
            flow, moving = k * is_uncoded, []
            for hop, is_erased in enumerate(erased[:, sent]):
                queues[hop] += moving
                if is_uncoded and is_erased:
                    is_uncoded, late[slot] = False, True
                    queues[hop].append(slot)
                owed = debts[hop] + flow
                flow = 0 if is_erased else min(owed, n)
                debts[hop] = min(owed - flow, payable[hop])
                moving = queues[hop] if owed == flow else []
                if owed == flow or owed - flow > payable[hop]:
                    queues[hop] = []
            for message in moving:
                late[message] = slot - message > wait
            sent += 1
    return late


@pytest.mark.parametrize("seed", range(30))
def test_the_count_follows_its_rule_message_for_message(seed):
    rng, slots = np.random.default_rng(seed), 300
    hops, wait, k = rng.integers(1, 4), rng.integers(12), rng.integers(1, 5)
    n, packets = k + rng.integers(3), rng.integers(1, 4, rng.integers(1, 6))
    erased = rng.random((hops, np.resize(packets, slots).sum())) < rng.uniform(0.05, 0.4)
    given = erased, packets, int(k), int(n), rng.integers(4 * k, size=hops), int(wait), slots
    assert late_messages(*given).tolist() == late_by_queues(*given)
