"""`srt` and `rist` as they resend: their settings, and their figures against the real programs."""

import re

import pytest

import designer
from designer import InputError, Request
from designer.design.record import suggested_setting
from designer.output import words
from loopback import needs
from real_resending import PROGRAMS, measured, modelled

STREAM = {"bitrate": "5M", "loss": "10%"}


def notes(design):
    return " ".join(words.tool_notes(design))


def pick(**options):
    return designer.recommend(Request(**options), front=False).best


@pytest.mark.parametrize(
    ("loss", "rtt", "latency", "srt_lost", "srt_repeats", "rist_lost"),
    [
        ("10%", "40ms", 48, 0.0155, 0.106, 0.104),
        ("10%", "40ms", 80, 0.0091, 0.115, 0.0184),
        ("20%", "40ms", 160, 0.0045, 0.259, 0.0268),
        ("10%", "100ms", 150, 0.0112, 0.112, 0.0981),
        ("20%", "100ms", 300, 0.0090, 0.248, 0.0245),
    ],
)
def test_recorded_runs_of_the_programs(loss, rtt, latency, srt_lost, srt_repeats, rist_lost):
    """SRT 1.5.1 and librist 0.2.7 on loopback, with 12,750 evenly paced messages."""
    srt = modelled("srt", f"latency={latency}", loss=loss, rtt=rtt)[1]
    rist = modelled("rist", f"buffer={latency}", loss=loss, rtt=rtt)[1]
    assert 1 / 1.6 < srt.loss / srt_lost < 1.6
    assert 1 / 1.6 < rist.loss / rist_lost < 1.6
    assert srt.repeats == pytest.approx(srt_repeats, rel=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("tool", "setting"),
    [
        pytest.param("srt", "latency=560", marks=needs(*PROGRAMS["srt"])),
        pytest.param("rist", "buffer=640", marks=needs(*PROGRAMS["rist"])),
    ],
)
def test_the_real_program(tool, setting):
    """The round trip is long and the latency far from a step, so that a busy machine may lag."""
    design, model = modelled(tool, setting, loss="25%", rtt="300ms")
    real = measured(design, messages=5000)
    assert 1 / 1.6 < real.loss / model.loss < 1.6
    assert real.repeats == pytest.approx(model.repeats, rel=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize(("tool", "key"), [("srt", "latency"), ("rist", "buffer")])
def test_the_pick_is_the_least_latency_that_is_clear_of_a_step(tool, key):
    def loss(latency):
        request = Request(**STREAM, rtt="100ms", setting=f"{key}={latency}")
        return designer.evaluate(tool, request).loss.value

    design = pick(tool=tool, **STREAM, rtt="100ms", latency="2s")
    latency = design.params["latency_ms"]
    assert (design.scheme, design.repair) == (tool, "resend")
    assert loss(latency) == design.loss.value <= 1e-3 < loss(latency - 70)
    assert loss(latency - 8) < 1.3 * design.loss.value


@pytest.mark.thorough
def test_srt_keeps_retransmission_on_and_gives_both_units():
    design = pick(tool="srt", bitrate="5M", loss="15%", latency="250ms", rtt="20ms")
    latency = design.params["latency_ms"]
    assert design.setting == f"srt://HOST:PORT?latency={latency}"
    assert f"In OBS and ffmpeg write latency={latency}000." in notes(design)


@pytest.mark.thorough
def test_srt_gets_fec_only_where_resending_is_not_enough():
    options = {"tool": "srt", "bitrate": "5M", "loss": "1%", "latency": "200ms", "rtt": "300ms"}
    design = pick(**options)
    assert design.setting.endswith("arq:onreq")
    assert "It loses at most this" in notes(design)
    alone = pick(**options, repair="packets")
    assert alone.setting == design.setting.replace("onreq", "never")
    assert pick(**options | {"rtt": "30ms"}).repair == "resend"


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("more", "rtt", "said"),
    [({}, "50ms", "A round trip takes 50ms"), ({"propagation": "35ms"}, "70ms", "twice the")],
)
def test_a_round_trip_that_is_not_given_is_stated(more, rtt, said):
    request = pick(tool="srt", **STREAM, latency="1s", **more).request
    assert request["rtt"] == [rtt]
    assert said in " ".join(request["assumptions"])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("tool", "setting", "is_tight"),
    [
        ("srt", "latency=240&maxbw=0&oheadbw=15", True),
        ("srt", "latency=240&maxbw=0&oheadbw=25", False),
        ("srt", "latency=240&maxbw=700000", True),
        ("srt", "latency=240&maxbw=0&inputbw=550000", True),
        ("srt", "latency=240&oheadbw=5", False),
        ("rist", "buffer=240&bandwidth=5500", True),
        ("rist", "buffer=240&bandwidth=8000", False),
    ],
)
def test_a_tight_rate_limit_is_named(tool, setting, is_tight):
    design = designer.evaluate(tool, Request(**STREAM, rtt="40ms", setting=setting))
    assert ("too tight" in words.instructions(design)) == is_tight
    if is_tight:
        advised = re.search(r"Raise it to (\S+)", words.instructions(design))[1]
        again = Request(**STREAM, rtt="40ms", setting=f"{setting}&{advised}")
        assert "too tight" not in words.instructions(designer.evaluate(tool, again))


@pytest.mark.parametrize(
    ("setting", "repair", "ending"),
    [
        ("ffmpeg -i x srt://h:1?latency=250000", "resend", "latency=250"),
        ("srt://h:1?nakreport=off&retransmitalgo=0", "resend", "nakreport=0&retransmitalgo=0"),
        ("srt://h:1?packetfilter=fec,cols:10", "packets", "arq:onreq"),
        ("srt://h:1?packetfilter=fec,cols:10,arq:never", "packets", "arq:never"),
    ],
)
def test_an_address_says_how_srt_repairs(setting, repair, ending):
    design = designer.evaluate("srt", Request(**STREAM, rtt="40ms", setting=setting))
    assert design.repair == repair
    assert (suggested_setting(design) or design.setting).endswith(ending)


def test_parameters_say_so_too():
    request = Request(**STREAM, T=100, max_loss=0.5)
    assert designer.evaluate("srt", request, {"cols": 5, "rows": 1}).repair == "packets"
    assert designer.evaluate("srt", request, {"latency_ms": 150}).repair == "resend"


def test_a_latency_past_the_budget_does_not_fit():
    with pytest.raises(designer.NoDesignError, match="does not fit"):
        designer.evaluate("srt", Request(**STREAM, latency="200ms", setting="latency=250"))


@pytest.mark.parametrize(
    ("tool", "setting", "message"),
    [
        ("rist", "-f 20:10", "no setting that rist knows"),
        ("rist", "buffer=soon", "whole number"),
        ("rist", "rtt-min=200&rtt-max=100", "Raise rtt-max"),
        ("rist", "bandwidth=3000", "too tight for the stream itself"),
        ("srt", "maxbw=500000", "too tight for the stream itself"),
        ("srt", "srt://h:1?latency=200000", "write latency=200 here"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(tool, setting, message):
    with pytest.raises(InputError, match=message):
        designer.evaluate(tool, Request(**STREAM, setting=setting))


def test_kcptun_says_what_its_own_resending_does():
    design = designer.evaluate("kcptun", Request(**STREAM, rtt="80ms", setting="--datashard 10"))
    assert "come 80 ms or more late" in notes(design)
