"""Which of a tool's options a search changes, and what it then claims."""

from dataclasses import replace

import pytest

import designer
from designer import Request

pytestmark = pytest.mark.thorough

RIST = Request(tool="rist", bitrate="5M", loss=0.05, rtt="40ms")


def pick(request, **keywords):
    return designer.recommend(request, front=False, **keywords).best


def test_rist_asks_sooner_only_where_its_default_falls_short():
    request = replace(RIST, bitrate="3M", rtt="20ms")
    tight, roomy = (pick(replace(request, latency=latency)) for latency in ("80ms", "200ms"))
    assert (tight.params["reorder_buffer"], roomy.params["reorder_buffer"]) == (5, 25)
    assert tight.loss.high <= 1e-3


def test_rist_is_not_called_hopeless_where_a_false_round_trip_would_do():
    request = replace(RIST, latency="110ms")
    setting = "rist://h:1?buffer=90&rtt-min=15&rtt-max=15&reorder-buffer=10"
    assert designer.evaluate("rist", replace(request, tool=None, setting=setting)).loss.high < 1e-3
    result = designer.recommend(request, front=False)
    assert result.best or not result.search.exhaustive


def test_a_suggested_latency_reckons_with_asking_sooner():
    enough = pick(replace(RIST, latency="132ms"))
    suggestions = designer.recommend(replace(RIST, latency="125ms"), front=False).suggestions
    (later,) = (one.design for one in suggestions if "latency" in one.changes)
    assert later.T <= 1.1 * enough.T


def test_srt_repeats_on_every_request_for_the_least_loss_and_before_it_takes_fec():
    request = Request(pps=50, payload=300, loss=0.01, latency="120ms", rtt="40ms")
    best = pick(replace(request, tool="srt", objective="loss", max_extra=0.2))
    usual = designer.evaluate("srt", request, best.params | {"retransmitalgo": 1})
    assert best.loss.high < usual.loss.low
    between = (best.loss.high * usual.loss.low) ** 0.5
    limited = pick(replace(request, tool="srt", max_loss=between))
    assert (limited.repair, limited.params["retransmitalgo"]) == ("resend", 0)


@pytest.mark.parametrize(
    ("tool", "kept"),
    [("srt", {"nakreport": 1, "maxbw": -1}), ("udpspeeder", {"obscure": "on", "checksum": "on"})],
)
def test_another_sampler_keeps_the_options_that_ours_does(tool, kept):
    request = Request(tool=tool, bitrate="4M", loss=0.02, latency="120ms", rtt="30ms")
    assert pick(request, sampler="tpe", trials=80).params.items() >= kept.items()
    assert pick(request, sampler="random", trials=300).params.items() >= kept.items()


def test_a_tool_that_cannot_serve_the_stream_leaves_the_others_to_compete():
    request = Request(pps=2, payload=40, loss=0.05, latency="2s")
    result = designer.recommend(replace(request, tool=["kcptun", "wfb-ng"]), front=False)
    assert result.best.scheme == "wfb-ng"
    assert "500 ms" in result.missing["kcptun"]
    with pytest.raises(designer.InputError, match="500 ms"):
        pick(replace(request, tool="kcptun"))


@pytest.mark.parametrize("tool", ["srt", "udpspeeder", "kcptun", "wfb-ng", "gstreamer"])
def test_a_setting_has_its_own_delay_however_long_the_budget(tool):
    request = Request(pps=100, payload=300, loss=0.02, latency="200ms", repair="packets")
    best = pick(replace(request, tool=tool))
    pasted = designer.evaluate(tool, replace(request, setting=best.setting, latency="5s"))
    alone = designer.evaluate(tool, replace(request, setting=best.setting, latency=None))
    assert pasted.T == alone.T < 100
