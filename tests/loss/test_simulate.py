from dataclasses import replace

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.loss.links import Links
from designer.loss.model import ErasureModel
from designer.loss.simulate import simulated_loss
from designer.loss.stopping import CONFIRMING
from designer.plugins import registry
from designer.scheme import Code
from support import loss_of, model_of

SPREAD = {"relay": "forward", "k": 3, "run": 1, "period": (4,), "split": (28,)}
ROUGHLY = replace(CONFIRMING, precision=0.1)


def one_hop(lost, T):
    return ErasureModel.of_slots(lost, T, hops=1)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scheme", "T", "N", "params", "channel"),
    [
        ("symbol-wise", 11, (3, 3), {}, Iid(0.001)),
        ("forward", 11, (2, 2), {}, Iid(0.001)),
        ("symbol-wise", 11, (3, 3), {}, Iid(0.1)),
        ("staggered", 30, (3, 2), SPREAD, Iid(0.005)),
        ("symbol-wise", 11, (3, 3), {}, GilbertElliott(1e-9, 0.5)),
        ("message-wise", 11, (2, 2), {"split": (5, 5)}, GilbertElliott(1e-5, 0.95, 0.9, 1e-4)),
        ("forward", 11, (2, 2), {}, GilbertElliott(0.01, 0.2)),
    ],
)
def test_intervals_cover_the_exact_loss(scheme, T, N, params, channel):
    truth = registry.find(scheme).exact_loss(Code(T, N, params), Links([channel] * 2, T))
    model, rngs = model_of(scheme, T, N, **params), np.random.default_rng(0).spawn(120)
    runs = [simulated_loss(model, N, [channel] * 2, rng, effort=ROUGHLY) for rng in rngs]
    assert np.mean([run.low <= truth <= run.high for run in runs]) >= 0.9
    assert all(run.high <= 1.1 * run.value for run in runs)
    assert np.mean([run.value for run in runs]) / truth == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("scheme", "params", "expected"),
    [
        ("subset", {"j": 0}, 7.1e-3),
        ("subset", {"j": 1}, 6.6e-3),
        ("ladder", {"j": 0, "k": 168}, 7.2e-3),
    ],
)
def test_reference_losses_of_the_adaptive_family(scheme, params, expected):
    loss = loss_of(scheme, 11, (2, 4), params)
    assert loss.method == "simulated"
    # The reference is itself a simulation, good to 2%.
    assert loss.low <= 1.02 * expected
    assert loss.high >= 0.98 * expected


def sticky(erased):
    """Two erasures in a row lose the next 200 messages."""
    pairs = np.concatenate([[0], erased[0, 1:] & erased[0, :-1]]).cumsum()
    return (pairs > np.concatenate([np.zeros(200), pairs[:-200]]))[:-1]


def test_propagation_far_past_the_window_is_counted():
    p = 1e-5
    runs = [
        simulated_loss(one_hop(sticky, 1), [1], [Iid(p)], rng)
        for rng in np.random.default_rng(0).spawn(20)
    ]
    assert np.mean([run.value for run in runs]) / (200 * p**2) == pytest.approx(1, abs=0.02)


def test_seeing_no_loss_gives_a_bound_and_never_zero():
    def flawless(erased):
        return np.zeros(erased.shape[1] - 3, bool)

    rng, effort = np.random.default_rng(0), replace(CONFIRMING, most_slots=2**18)
    loss = simulated_loss(one_hop(flawless, 3), [1], [Iid(0.01)], rng, effort=effort)
    assert loss.low == 0
    assert 0 < loss.value == loss.high < 1e-2


@pytest.mark.parametrize(("losses", "expected"), [("0,0", 0), ("0,100%", 1), ("100%,0", 1)])
def test_hops_without_chance_give_an_exact_loss(losses, expected):
    loss = loss_of("subset", 6, (2, 3), {"j": 0}, loss=losses)
    assert (loss.method, loss.value) == ("exact", expected)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "channel", [GilbertElliott(0.02, 0.25), GilbertElliott(0.1, 0.4, 0.8, 0.01)]
)
def test_streams_have_their_channels_statistics_across_chunks(channel):
    stream = channel.stream(50, np.random.default_rng(0))
    erased = np.concatenate([next(stream) for _ in range(6000)])
    start, step, erase = channel.markov
    assert erased.mean() == pytest.approx(start @ erase, rel=0.04)
    across_chunks = erased[49:-1:50] & erased[50::50]
    assert across_chunks.mean() == pytest.approx(start * erase @ step @ erase, rel=0.15)


def lingering(erased):
    """Three erasures in a row lose all until 30 packets in a row arrive."""
    row, slots = erased[0], np.arange(erased.shape[1])

    def latest(events):
        return np.maximum.accumulate(np.where(events, slots, -(10**9)))

    triple = row & np.roll(row, 1) & np.roll(row, 2)
    return (latest(triple) > latest(slots - latest(row) >= 30))[:-2]


def test_propagation_that_happens_only_in_a_rare_bad_state_is_counted():
    # The loss is nearly the bad state's share: a chain starts early in it and seldom breaks.
    channel = GilbertElliott(1e-10, 1e-3, 0.5)
    loss = simulated_loss(one_hop(lingering, 2), [2], [channel], np.random.default_rng(0))
    assert loss.value / channel.bad_share == pytest.approx(1, abs=0.1)


def test_errors_that_outlast_the_probe_give_no_upper_bound(monkeypatch):
    monkeypatch.setattr("designer.loss.memory.MAX_MEMORY", 128)
    assert simulated_loss(one_hop(sticky, 1), [1], [Iid(1e-5)], np.random.default_rng(0)).high == 1


@pytest.mark.thorough
def test_no_hops_losses_go_unseen_while_anothers_look_certain():
    params = {"relay": "decode", "k": 2, "run": 2, "period": (14, 22), "split": (15, 23)}
    model = model_of("staggered", 40, (2, 2), **params)
    channels = [GilbertElliott.from_bursts(1e-4, 1.2), GilbertElliott.from_bursts(1e-3, 1.001)]
    rngs = np.random.default_rng(0).spawn(25)
    values = [simulated_loss(model, (2, 2), channels, rng).value for rng in rngs]
    assert values == pytest.approx([1.394e-8] * 25, rel=0.1)  # found by listing the patterns
