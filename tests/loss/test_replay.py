from dataclasses import replace

import numpy as np
import pytest

import designer
from designer.channels.models import GilbertElliott, Iid, Trace
from designer.loss.floor import floor, without_path
from designer.loss.links import Links
from designer.loss.replay import replayed_loss
from designer.loss.rules import DiagonalRule
from support import loss_of, model_of, pattern, write_trace

BURSTY = GilbertElliott(0.01, 0.25)


def recorded(channel, packets, seed):
    return Trace(next(channel.stream(packets, np.random.default_rng(seed))), "made up")


@pytest.mark.parametrize(
    ("file", "N", "expected"),
    [("wifi-30.bin", 4, 3.658e-3), ("wifi-70.bin", 4, 3.353e-2), ("wifi-70.bin", 11, 6.972e-3)],
)
def test_replayed_values_of_the_wifi_traces(real_traces, file, N, expected):
    loss = loss_of("forward", 11, N, trace=real_traces / file)
    assert (loss.method, loss.value) == ("replayed", pytest.approx(expected, rel=2e-4))


@pytest.mark.parametrize(
    ("file", "T", "rate", "contiguous", "staggered"),
    [
        ("wifi-30.bin", 11, "1/2", 3.26e-3, 6.75e-4),
        ("wifi-70.bin", 11, "1/2", 2.87e-2, 1.41e-2),
        ("wifi-30.bin", 30, "2/3", 3.03e-3, 1.05e-3),
    ],
)
def test_what_staggering_gains_on_wifi(real_traces, file, T, rate, contiguous, staggered):
    schemes = ["forward", "staggered"]
    request = designer.Request(
        T=T, trace=real_traces / file, min_rate=rate, objective="loss", scheme=schemes
    )
    losses = [design.loss.value for design in designer.recommend(request).alternatives]
    assert losses == pytest.approx([staggered, contiguous], rel=4e-3)


def test_a_replay_counted_by_hand(tmp_path):
    # Bursts of 4, 5 and 7 against four parities: 0 + 5 + 7 messages.
    erased = pattern(1000, [*range(100, 104), *range(300, 305), *range(600, 607)])[0]
    trace = write_trace(tmp_path / "trace.txt", erased)
    assert loss_of("forward", 11, 4, trace=trace).value == pytest.approx(12 / 1000)
    assert loss_of("staggered", 11, 1, {"k": 1, "period": 11}, trace=trace).value == 0


def test_a_shorter_trace_repeats():
    long, short = Trace(np.zeros(1000, bool), "long"), Trace(pattern(100, [7])[0], "short")
    assert replayed_loss(
        model_of("forward", 0, (0, 0)), [long, short], None
    ).value == pytest.approx(0.01)


def test_the_interval_respects_bursts():
    truth = Links([BURSTY], 11).exact([DiagonalRule((0,), range(12), 8)])
    model = model_of("forward", 11, [4])
    runs = [replayed_loss(model, [recorded(BURSTY, 20_000, seed)], None) for seed in range(200)]
    assert np.mean([run.low <= truth <= run.high for run in runs]) >= 0.9
    binomial = 2 * 1.96 * np.sqrt(truth / 20_000)
    assert 2 * binomial < np.mean([run.high - run.low for run in runs]) < 5 * binomial


def test_a_trace_beside_a_random_hop():
    trace = recorded(Iid(0.1), 5000, 0)
    loss = replayed_loss(
        model_of("forward", 0, (0, 0)), [trace, Iid(0.2)], np.random.default_rng(0)
    )
    assert loss.value == pytest.approx(1 - (1 - trace.loss) * 0.8, rel=0.03)


def test_the_floor_of_random_hops():
    p, q = 0.05, 0.08
    in_time = sum(p**i * (1 - p) * q**j * (1 - q) for i in range(4) for j in range(4 - i))
    assert floor([Iid(p), Iid(q)], 3) == pytest.approx(1 - in_time)
    assert floor([BURSTY], 100) == pytest.approx(BURSTY.loss * 0.75**100, abs=0, rel=1e-9)


def test_the_floor_of_traces_and_mixes():
    erased = pattern(12, [2, 3], [4, 5, 9])
    assert np.flatnonzero(without_path(erased, 2)).tolist() == [2, 3]
    first, second = recorded(BURSTY, 300_000, 1), recorded(BURSTY, 300_000, 2)
    exact = floor([BURSTY, BURSTY], 4)
    for channels in [first, second], [first, BURSTY], [BURSTY, second]:
        assert floor(channels, 4) == pytest.approx(exact, rel=0.1)


def test_the_floor_of_a_wifi_trace(real_traces):
    request = designer.Request(T=11, N=4, trace=real_traces / "wifi-70.bin", scheme="forward")
    assert designer.recommend(request).floor == pytest.approx(6.972e-3, rel=2e-4)


def test_the_floor_with_repair_packets_counts_only_outages():
    outages = replace(BURSTY, by_slot=True)
    assert floor([Iid(0.5), BURSTY], 3, repair_packets=True) == 0
    assert floor([Iid(0.5), outages], 3, repair_packets=True) == floor([BURSTY], 3)
    assert floor([Iid(1.0)], 3, repair_packets=True) == 1


def test_the_floor_at_the_longest_delay():
    slow = GilbertElliott(1e-5, 1e-3)
    assert floor([slow], 10_000) == pytest.approx(slow.loss * 0.999**10_000, rel=1e-9)
    outage = Trace(np.arange(200_000) >= 189_000, "11,000 erased")
    assert floor([outage], 10_000) == pytest.approx(1000 / 200_000)
    assert floor([outage, Iid(0.1)], 10_000) == pytest.approx(1000 / 200_000, rel=1e-3)
