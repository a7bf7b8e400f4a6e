"""Requests whose best code is of a kind that a scheme's usual series lack."""

from dataclasses import replace

import pytest

import designer
from brute_force import drawn_rival
from designer import Request
from designer.support.work import SECOND, Meter

PLAIN_UDPSPEEDER = {"mode": 0, "obscure": "on", "checksum": "on", "lag": 0, "spread": 0}
CASES = {
    "a short window over GF(2)": (
        {"scheme": "sliding", "pps": 200, "latency": "80ms", "loss": 0.04, "max_field": 2},
        {"max_loss": 1.5e-3},
        {"k": 3, "m": 1, "window": 7},
    ),
    "a fraction whose estimate is that of a code that misses the limit": (
        {"scheme": "sliding", "pps": 50, "payload": 1000, "latency": "50ms", "loss": 0.02},
        {"max_loss": 0.01},
        {"k": 11, "m": 2, "window": 3},
    ),
    "a block past the delay, under a limit on frames": (
        {"scheme": "block", "pps": 100, "fps": 25, "latency": "280ms", "loss": 0.005},
        {"max_frame_loss": 0.01},
        {"k": 46, "m": 1},
    ),
    "a matrix whose columns come late": (
        {"tool": "srt", "bitrate": "2M", "payload": 1200, "fps": 30, "latency": "200ms"},
        {"rtt": "150ms", "loss": 0.02, "repair": "packets", "max_frame_loss": 0.01},
        {"cols": 7, "rows": 36, "layout": "even", "latency": 21, "padding": 0},
    ),
    "a row that survives the burst alone": (
        {"tool": "ffmpeg", "pps": 50, "latency": "120ms", "loss": 0.005},
        {"survive_burst": 1, "max_loss": 0.01},
        {"cols": 6, "rows": 15},
    ),
    "small messages that share packets": (
        {"tool": "udpspeeder", "pps": 1000, "payload": 60, "latency": "100ms", "loss": 0.02},
        {"max_loss": 1e-3, "max_extra": 0.05},
        {**PLAIN_UDPSPEEDER, "k": 100, "shards": 8, "m": 2},
    ),
    "small messages that share packets and need no repairs": (
        {"tool": "udpspeeder", "pps": 200, "payload": 60, "latency": "75ms", "loss": 0.005},
        {"max_loss": 0.01},
        {**PLAIN_UDPSPEEDER, "k": 16, "shards": 1, "m": 0},
    ),
    "a joined block of whole frames": (
        {"tool": "udpspeeder", "pps": 100, "fps": 25, "payload": 60, "latency": "120ms"},
        {"loss": "4%,4%", "max_frame_loss": 0.005},
        {**PLAIN_UDPSPEEDER, "k": 12, "shards": 3, "m": 2},
    ),
    "a matrix whose row makes up for one late column": (
        {"tool": "ffmpeg", "pps": 200, "latency": "120ms", "loss": "0.5%,1%"},
        {"survive_burst": "2,0", "max_loss": 1e-3},
        {"cols": 4, "rows": 4},
    ),
    "a small matrix with many late columns": (
        {"tool": "gstreamer", "pps": 50, "payload": 60, "latency": "180ms", "loss": 0.04},
        {"max_loss": 1e-3},
        {"cols": 2, "rows": 5, "latency": 9, "history": 14},
    ),
    "a recoding code with no parity": (
        {"scheme": "recode", "pps": 50, "latency": "80ms", "loss": 0.005},
        {"max_loss": 0.01},
        {"k": 1, "n": 1, "window": 0},
    ),
    "higher terms of a fraction, which pad a short message less": (
        {"scheme": "recode", "pps": 50, "payload": 60, "latency": "80ms", "loss": 0.02},
        {"max_loss": 2e-3},
        {"k": 21, "n": 28, "window": 4},
    ),
    "a latency that ends between two slots": (
        {"tool": "gstreamer", "bitrate": "2M", "payload": 1200, "latency": "10ms", "loss": 0.005},
        {"max_loss": 1e-3},
        {"cols": 3, "rows": 0, "latency": 2, "history": 2},
    ),
    "a playing packet that fits between two frames": (
        {"tool": "roc", "pps": 100, "fps": 25, "latency": "300ms", "loss": 0.04},
        {"max_frame_loss": 0.005},
        {"k": 28, "m": 4},
    ),
    "the only rate between a limit on bandwidth and one on loss": (
        {"scheme": "sliding", "T": 200, "hops": 1, "payload": None, "loss": 0.0005},
        {"max_loss": 1e-4, "max_extra": 0.005},
        {"k": 200, "m": 1, "window": 201},
    ),
    "repairs that are further apart than the delay": (
        {"scheme": "sliding", "T": 200, "hops": 1, "loss": 0.0005},
        {"objective": "loss", "max_extra": 0.004},
        {"k": 260, "m": 1, "window": 201},
    ),
    "a sliding code with no repairs": (
        {"scheme": "sliding", "pps": 50, "latency": "80ms", "loss": "0.3%,0.3%"},
        {"max_loss": 0.01},
        {"k": 1, "m": 0, "window": 1, "relay": "forward"},
    ),
    "packets below the least --mtu": (
        {"tool": "udpspeeder", "pps": 60, "payload": 60, "latency": "100ms", "loss": 0.05},
        {"max_loss": 1e-3, "max_bytes": 130},
        {**PLAIN_UDPSPEEDER, "k": 1, "shards": 2, "m": 2},
    ),
    "FEC that loses less than resending": (
        {"tool": "srt", "bitrate": "2M", "payload": 1200, "latency": "100ms", "loss": 0.03},
        {"rtt": "60ms", "objective": "loss"},
        {"cols": 3, "rows": 3, "layout": "staircase", "latency": 14, "padding": 0},
    ),
    "a message that is cut into small packets": (
        {"tool": "udpspeeder", "pps": 100, "latency": "80ms", "loss": 0.02},
        {"max_loss": 1e-3, "objective": "bytes"},
        {**PLAIN_UDPSPEEDER, "k": 1, "shards": 4, "m": 2},
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("case", CASES)
def test_the_pick_is_as_good_as_a_code_that_evaluate_shows_to_fit(case):
    stream, limits, params = CASES[case]
    request = Request(**{"payload": 300, **stream, **limits})
    name = stream.get("scheme") or stream["tool"]
    known = designer.evaluate(name, replace(request, scheme=None, tool=None), params)
    assert known.loss.high <= limits.get("max_loss", 1)
    assert not known.frame_loss or known.frame_loss.high <= limits["max_frame_loss"]
    best = designer.recommend(request, front=False).best
    if request.objective == "bytes":
        assert best.packet_bytes <= known.packet_bytes < 300
    elif request.objective == "loss":
        assert best.loss.low <= known.loss.high
    else:
        assert best.effective_rate >= known.effective_rate


@pytest.mark.thorough
def test_a_tool_that_is_offered_no_block_past_the_delay_claims_no_optimum():
    request = Request(pps=50, payload=300, fps=25, latency="80ms", loss=0.01, max_frame_loss=0.01)
    longer = designer.evaluate("wfb-ng", request, {"k": 6, "m": 1})
    result = designer.recommend(replace(request, tool="wfb-ng"), front=False)
    assert longer.frame_loss.high <= 0.01
    assert not result.search.optimal or result.best.effective_rate >= longer.effective_rate


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "block", "pps": 200, "payload": 300, "latency": "300ms", "loss": "2%,4%"},
        {"tool": "udpspeeder", "pps": 1000, "payload": 1000, "latency": "200ms", "loss": 0.02},
    ],
)
def test_codes_whose_packets_are_no_smaller_are_not_gone_through(options):
    with Meter() as meter:
        result = designer.recommend(Request(**options, objective="bytes"), front=False)
    assert result.best
    assert meter.steps < 5 * SECOND


@pytest.mark.thorough
def test_drawn_codes_beat_a_weaker_design_and_not_the_pick():
    request = Request(scheme="block", pps=100, payload=300, latency="120ms", loss=0.02)
    pick = designer.recommend(request, front=False).best
    weaker = designer.recommend(replace(request, max_loss=1e-5), front=False).best
    assert drawn_rival(request, pick) is None
    assert drawn_rival(request, weaker)


@pytest.mark.parametrize("scheme", ["recode", "sliding"])
def test_a_code_with_no_parity_has_no_delay(scheme):
    best = designer.recommend(Request(scheme=scheme, T=8, hops=1, loss=0), front=False).best
    assert (best.rate, best.T) == (1, 0)


def test_rocs_latency_stays_within_the_budget_for_a_block_that_was_asked_for():
    request = Request(pps=200, fps=50, payload=240, loss=0.02, latency="100ms")
    setting = designer.evaluate("roc", request, {"k": 20, "m": 3}).setting
    assert setting.endswith("--target-latency=87ms")  # four frames, one packet and 2 ms


@pytest.mark.thorough
def test_half_bytes_are_tried_where_they_pad_a_message_less():
    stream = {"pps": 200, "fps": 25, "payload": 300, "latency": "120ms", "loss": 0.02}
    request = Request(**stream, max_frame_loss=0.03)
    known = designer.evaluate(
        "recode", replace(request, field=16), {"k": 11, "n": 12, "window": 17}
    )
    best = designer.recommend(replace(request, scheme="recode"), front=False).best
    assert best.effective_rate >= known.effective_rate


def test_burst_claims_no_least_loss_in_bursts_where_a_longer_b_loses_less():
    stream = {"pps": 100, "payload": 60, "latency": "80ms", "loss": 0.005, "burst": 2}
    request = Request(**stream, objective="loss", max_extra=0.5)
    longer = designer.evaluate("burst", replace(request, N=1), {"B": 2})
    result = designer.recommend(replace(request, scheme="burst"), front=False)
    assert not result.search.optimal or result.best.loss.low <= longer.loss.high
