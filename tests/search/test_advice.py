import dataclasses
from unittest import mock

import numpy as np
import pytest

import designer
from designer import Request
from designer.problem.resolved import resolve
from designer.search.obstacles import delay_option
from support import write_trace

STREAM = {"pps": 100, "payload": 100, "latency": "43ms", "propagation": "12ms", "loss": 0.05}
VIDEO = {"bitrate": "1M", "fps": 25, "loss": 0.05, "max_frame_loss": 1e-3, "max_extra": 0.4}
FULL_PACKETS = {"latency": "5ms", "interval": "1ms", "hops": 1, "payload": 99, "max_bytes": 100}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "binding"),
    [
        ({"T": 5, "max_loss": 1e-5, "min_rate": 0.3}, {"T", "max_loss", "min_rate", "repair"}),
        ({"T": 3, "N": "2,2"}, {"T", "N"}),
        ({"T": 8, "N": "2,2", "payload": 100, "max_bytes": 120}, {"T", "N", "max_bytes"}),
        ({"T": 8, "N": "2,2", "min_rate": 0.6, "max_field": 4}, {"min_rate", "max_field", "N"}),
        ({"T": 4, "N": "0,0", "survive_burst": "3,3"}, {"T", "survive_burst"}),
        (STREAM | {"max_extra": 0.6}, {"latency", "max_loss", "max_extra"}),
        (VIDEO | {"scheme": "block"}, {"latency", "max_frame_loss", "max_extra"}),
        (FULL_PACKETS, {"max_loss", "max_bytes", "repair"}),
    ],
)
def test_every_suggestion_fits(options, binding):
    request = Request(**options)
    result = designer.recommend(request, front=False)
    assert result.best is None
    assert {name for found in result.suggestions for name in found.changes} == binding
    for found in result.suggestions:
        applied = designer.recommend(dataclasses.replace(request, **found.changes), front=False)
        assert applied.best, found.changes
        if "T" in found.changes:
            tighter = dataclasses.replace(request, T=found.changes["T"] - 1)
            with mock.patch("designer.search.advice.Adviser.suggestions", return_value=()):
                assert designer.recommend(tighter, front=False).best is None


@pytest.mark.parametrize("interval", ["224us", "0.49ms", "20ms", "1.5s"])
def test_a_suggested_latency_gives_just_the_delay_that_was_found(interval):
    request = Request(latency="3s", propagation="2.9s", interval=interval, repair="any")
    problem = resolve(request)
    for T in 0, 1, 41, 203, 9999:
        assert resolve(dataclasses.replace(request, **delay_option(problem, T))).T == T


@pytest.mark.thorough
def test_a_payload_past_the_default_packet_is_refuted_without_a_trial():
    result = designer.recommend(Request(T=100, hops=1, payload=1400), front=False)
    assert (result.search.trials, result.search.exhaustive) == (0, True)
    assert "takes 1,400 bytes before any code" in result.obstacles[0]
    assert [list(found.changes) for found in result.suggestions] == [["max_bytes"]]


@pytest.mark.thorough
def test_a_target_below_the_floor_says_which_T_would_do():
    result = designer.recommend(Request(T=2, hops=1, loss=0.1, max_loss=2e-6))
    assert result.floor == pytest.approx(1e-3)
    assert "No code with one packet a slot can reach" in result.obstacles[0]
    assert "T=5" in result.obstacles[0]  # 0.1 ** (T + 1)


def test_the_delay_is_not_blamed_where_the_packet_is_too_small_as_well():
    request = Request(T=2, hops=1, loss=0.3, payload=5000, max_loss=1e-6)
    too_large, floor = designer.recommend(request, front=False).obstacles
    assert "before any code" in too_large
    assert "the floor" in floor


def test_a_trace_too_short_for_the_target_is_called_so(tmp_path):
    trace = write_trace(tmp_path / "short.txt", [0] * 300)
    result = designer.recommend(Request(T=5, trace=trace))
    assert result.best is None
    assert "300 packets is too short" in result.obstacles[0]
    assert result.suggestions[0].changes == {"max_loss": 0.013}  # 3.69 / 300, rounded up


def test_a_code_that_loses_nothing_on_a_trace_is_not_said_to_lose_too_much(tmp_path):
    trace = write_trace(tmp_path / "short.txt", [0] * 300)
    result = designer.recommend(Request(T=5, trace=trace, scheme="forward"))
    assert "may lose more than 1e-3" in result.missing["forward"]


@pytest.mark.thorough
def test_a_budget_longer_than_a_trace_can_vouch_for_is_not_used_up(tmp_path):
    # An unseen event is taken to be as long as the worst stretch within the delay.
    slots = np.arange(40_000)
    trace = write_trace(tmp_path / "trace.txt", (slots % 4000 < 400) & (slots % 2 == 0))
    request = Request(T=100, trace=trace, scheme="recode", max_loss=2e-3)
    best = designer.recommend(request, front=False).best
    assert best.T < 100
    assert best.loss.high <= 2e-3


@pytest.mark.thorough
def test_advice_names_the_limit_on_messages_that_took_the_place_of_that_on_frames():
    request = Request(
        bitrate="1M", fps=25, latency="30ms", loss="3%", burst="15ms", scheme="sliding"
    )
    (delay,) = (s for s in designer.recommend(request).suggestions if "latency" in s.changes)
    assert delay.changes["max_loss"] == 1e-3
    pasted = designer.recommend(dataclasses.replace(request, **delay.changes), front=False)
    assert pasted.best.extra <= delay.design.extra
