"""Each kind of 95% interval must hold the true loss, which a formula of its own gives."""

from dataclasses import replace

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid, Trace
from designer.loss.draw import draw_erasures
from designer.loss.links import Links
from designer.loss.observed import Observation
from designer.loss.replay import replayed_loss
from designer.loss.rules import DiagonalRule
from designer.loss.simulate import simulated_loss
from designer.loss.stopping import CONFIRMING, SCREENING
from known_codes import block_losses, queue, queue_loss, repair_blocks
from support import model_of

bursty = GilbertElliott.from_bursts
QUICKLY = replace(CONFIRMING, precision=0.2, usual_slots=2**19)


def assert_covered(estimate, truth, runs):
    """Where a few runs leave doubt, five times as many must cover the truth 90% of the time."""
    rng, losses = np.random.default_rng(0), []
    for more, least in (runs, 0.94), (4 * runs, 0.9):
        losses += map(estimate, rng.spawn(more))
        coverage = np.mean([loss.low <= truth <= loss.high for loss in losses])
        if coverage >= least:
            return losses
    raise AssertionError(f"only {coverage:.0%} of {len(losses)} intervals hold {truth:.3g}")


def assert_simulation_covers(model, channels, truth, effort=QUICKLY):
    def estimate(rng):
        return simulated_loss(model, [0] * len(channels), channels, rng, effort=effort)

    losses = assert_covered(estimate, truth, 40)
    assert np.mean([loss.value for loss in losses]) == pytest.approx(truth, rel=0.06)
    assert np.median([loss.high / loss.value for loss in losses]) < 1.7


def forward_loss(channels, T, N):
    return Links(channels, T).exact(
        [DiagonalRule(tuple(range(len(channels))), range(T + 1), T + 1 - N)]
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("k", "n", "T", "channel"),
    [
        (5, 8, 11, Iid(0.2)),
        (5, 8, 11, Iid(0.04)),
        (3, 4, 60, bursty(0.02, 3)),
        (1, 2, 20, GilbertElliott(1e-8, 0.5)),
        (1, 2, 8, GilbertElliott(1e-5, 0.01, 0.3, 1e-3)),
    ],
)
def test_a_code_with_long_memory_and_no_guarantee(k, n, T, channel):
    assert_simulation_covers(queue(k, n, T), [channel], queue_loss(k, n, T, channel))


@pytest.mark.thorough
@pytest.mark.parametrize("frames", [False, True])
@pytest.mark.parametrize(
    ("channel", "weights"),
    [
        (Iid(0.02), [1] * 13),
        (bursty(1e-4, 2), [1] * 13),
        (replace(bursty(1e-4, 2), by_slot=True), [1] * 9 + [4]),
    ],
)
def test_repair_packets_and_frames(channel, weights, frames):
    model = repair_blocks(10, 3).by_frame(10 if frames else 1)
    assert_simulation_covers(model, [channel], block_losses(channel, weights, 10, 3)[frames])


@pytest.mark.thorough
def test_repair_packets_on_two_hops():
    truth, _ = block_losses(Iid(1 - 0.99 * 0.98), [1] * 13, 10, 3)
    assert_simulation_covers(repair_blocks(10, 3, hops=2), [Iid(0.01), Iid(0.02)], truth)


@pytest.mark.thorough
def test_an_effort_that_runs_out_gives_a_wide_but_true_interval():
    model, channel = queue(3, 4, 100), bursty(0.02, 3)
    effort = replace(QUICKLY, precision=0.01, usual_slots=2**16, most_slots=2**18)

    def estimate(rng):
        return simulated_loss(model, [0], [channel], rng, effort=effort)

    assert_covered(estimate, queue_loss(3, 4, 100, channel), 40)


@pytest.mark.thorough
@pytest.mark.parametrize(("factor", "passes"), [(0.5, False), (2, True)])
def test_a_screening_finds_the_side_of_the_limit(factor, passes):
    model, channel = queue(4, 5, 30), bursty(0.01, 2)
    limit = factor * queue_loss(4, 5, 30, channel)
    for rng in np.random.default_rng(0).spawn(30):
        loss = simulated_loss(model, [0], [channel], rng, effort=SCREENING, give_up_above=limit)
        assert (loss.value < limit) == passes


# Each has from a tenth of an event to many in its messages.
OBSERVED = [
    ([bursty(1e-4, 10)] * 2, 11, 6, 100_000),
    ([bursty(1e-3, 100)], 11, 6, 100_000),
    ([Iid(0.03)], 11, 3, 3_000),
    ([Iid(0.05)], 100, 13, 10_000),
    ([bursty(0.02, 3)], 30, 15, 20_000),
    ([bursty(0.05, 4)], 11, 4, 20_000),
]


@pytest.mark.thorough
@pytest.mark.parametrize(("channels", "T", "N", "messages"), OBSERVED)
def test_a_stream_of_fixed_length(channels, T, N, messages):
    model = model_of("forward", T, [N] + [0] * (len(channels) - 1))

    def estimate(rng):
        erased = draw_erasures(channels, model.schedules, messages + T, rng)
        observation = Observation(messages, T, channels)
        observation.add(erased, model.lost(erased, messages + T))
        return observation.loss()

    assert_covered(estimate, forward_loss(channels, T, N), 150)


@pytest.mark.parametrize(("channels", "T", "N", "messages"), OBSERVED[2:])
def test_a_replay(channels, T, N, messages):
    model = replace(model_of("forward", T, [N]), period=1)

    def estimate(rng):
        return replayed_loss(model, [Trace(next(channels[0].stream(messages, rng)), "")], rng)

    assert_covered(estimate, forward_loss(channels, T, N), 150)


def test_a_trace_beside_a_random_hop(monkeypatch):
    monkeypatch.setattr("designer.loss.replay._MIXED_SLOTS", 2**16)
    channels = [bursty(0.01, 3), bursty(0.005, 6)]
    model = replace(model_of("forward", 11, [3, 3]), period=1)

    def estimate(rng):
        return replayed_loss(
            model, [Trace(next(channels[0].stream(5000, rng)), ""), channels[1]], rng
        )

    assert_covered(estimate, forward_loss(channels, 11, 6), 150)


@pytest.mark.thorough
@pytest.mark.parametrize("channel", [Iid(0.02), Iid(0.1), bursty(0.002, 5)])
def test_the_frames_of_a_stream_and_of_a_replay(channel):
    model, slots = repair_blocks(10, 3), 20_009

    def observed(rng):
        erased = draw_erasures([channel], model.schedules, slots, rng)
        observation = Observation(20_000, 9, [channel], frame=10)
        for part in np.array_split(model.lost(erased, slots), 3):
            observation.add(erased, part)
        return observation.loss()

    def replayed(rng):
        trace = Trace(next(channel.stream(20_000, rng)), "")
        return replayed_loss(model.by_frame(10), [trace], rng)

    assert_covered(observed, block_losses(channel, [1] * 13, 10, 3)[1], 80)
    assert_covered(replayed, block_losses(channel, [1] * 9 + [4], 10, 3)[1], 80)


@pytest.mark.thorough
@pytest.mark.parametrize(("channel", "wrong_in"), [(Iid(0.12), 1), (Iid(0.12), 8), (Iid(0.02), 8)])
def test_a_rough_model_speeds_the_true_one_without_shifting_it(channel, wrong_in):
    true, slots_run = repair_blocks(10, 3), {"true": 0, "rough": 0}

    def lost(erased, slots):
        slots_run["true"] += slots
        return true.lost(erased, slots)

    def rough(erased, slots):
        """It overlooks the losses of one block in `wrong_in`, but for the first message's."""
        slots_run["rough"] += slots
        messages = np.arange(slots - true.T)
        return true.lost(erased, slots) & ((messages // 10 % wrong_in > 0) | (messages % 10 == 0))

    model = replace(true, lost=lost, rough=rough, period=80)
    effort, rng = replace(CONFIRMING, precision=0.1), np.random.default_rng(0)
    losses = [simulated_loss(model, [0], [channel], rng, effort=effort) for _ in range(25)]
    truth, _ = block_losses(channel, [1] * 13, 10, 3)
    assert sum(loss.low <= truth <= loss.high for loss in losses) >= 22
    assert np.mean([loss.value for loss in losses]) == pytest.approx(truth, rel=0.04)
    assert wrong_in == 1 or slots_run["true"] < slots_run["rough"]
