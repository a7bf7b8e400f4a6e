"""Jitter, frames that leave back to back, logs with delays, and advice that is true."""

from dataclasses import replace

import numpy as np
import pytest

import designer
from designer import InputError, Request
from designer.network.plan import Plan
from designer.problem.resolved import resolve
from designer.problem.stored_path import channels_like
from designer.verify.traffic import design_traffic, simulate_traffic

QUICK = ("forward", "block")


def answer(**options):
    return designer.recommend(Request(**options), front=False)


def through_nodes(design, count, jitter=0.0):
    plan, channels = Plan(design), channels_like(design.request, {})
    return simulate_traffic(
        plan, channels, [jitter], design_traffic(plan, count), plan.traffic.frame
    )


def trace_file(path, erased):
    path.write_text("\n".join(map(str, np.asarray(erased, int))))
    return str(path)


def ping_log(path, milliseconds):
    lines = (
        f"64 bytes from 192.0.2.1: icmp_seq={number} ttl=60 time={time:.1f} ms"
        for number, time in enumerate(milliseconds, 1)
    )
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def test_jitter_comes_off_the_budget_on_each_hop():
    request = Request(pps=100, latency="150ms", jitter="20ms", loss="1%,1%")
    assert resolve(request).T == 11
    with pytest.raises(InputError, match="--jitter takes more than"):
        resolve(replace(request, jitter="80ms"))


@pytest.mark.thorough
@pytest.mark.parametrize("more", [{"scheme": "block"}, {"rtt": "30ms", "repair": "resend"}])
def test_a_design_for_jitter_keeps_its_loss_in_the_nodes(more):
    options = {"pps": 200, "payload": 60, "latency": "150ms", "loss": "10%", "max_loss": 5e-3}
    design = answer(jitter="25ms", **options | more).best
    assert through_nodes(design, 10_000, jitter=0.025).low < design.loss.high


@pytest.mark.filterwarnings("ignore::designer.DesignerWarning")
def test_a_logs_delays_come_off_the_budget_and_the_latest_packets_are_lost(tmp_path):
    delays = np.full(4000, 20.0)
    delays[::20], delays[::1000] = 50, 400
    request = Request(
        pps=100, latency="150ms", max_loss=0.02, trace=ping_log(tmp_path / "log", delays)
    )
    problem = resolve(request)
    assert problem.logged == {"propagation": "10ms", "jitter": ("30ms",)}
    assert (problem.T, problem.channels[0].loss) == (11, 0.001)
    assert "0.10% of packets that came later" in problem.assumptions["jitter"]
    assert resolve(replace(request, jitter=0)).channels[0].loss == 0
    design = designer.evaluate("forward", replace(request, N=0))
    assert channels_like(design.request, {})[0].loss == design.loss.value == 0.001


@pytest.mark.thorough
def test_a_code_gets_the_whole_frames_of_its_budget_and_keeps_its_cost():
    request = Request(pps=300, fps=30, payload=60, latency="90ms", loss="5%", max_loss=1)
    params = {"k": 4, "m": 1, "window": 20, "relay": "forward"}
    assert designer.evaluate("sliding", replace(request, pacing="even"), params).T == 27
    design = designer.evaluate("sliding", request, params)
    assert design.T == 20
    result = through_nodes(design, 6000)
    assert result.extra == pytest.approx(design.extra, abs=0.01)
    assert result.low < design.loss.high


@pytest.mark.thorough
def test_against_outages_the_source_spreads_frames_within_the_budget():
    stream = {"pps": 300, "fps": 30, "payload": 60, "latency": "100ms", "max_loss": 1}
    params = {"k": 2, "m": 1, "window": 21, "relay": "forward"}
    design = designer.evaluate("sliding", Request(loss="5%", burst="10ms", **stream), params)
    assert design.T == 30 - 9
    paced = through_nodes(design, 20_000)
    assert paced.low < design.loss.high
    plan = Plan(replace(design, request={**design.request, "pacing": "even"}))
    bursts = design_traffic(Plan(design), 20_000)
    assert (
        simulate_traffic(plan, channels_like(design.request, {}), [0.0], bursts).low
        > design.loss.high
    )


def test_an_outage_takes_a_tools_frame_whole():
    request = Request(
        pps=600, fps=30, loss="2%", burst="4ms", setting="-f10:10 --mode 1 -i 0 --timeout 20"
    )
    loss = designer.evaluate("udpspeeder", replace(request, pacing="frames")).loss
    assert loss.low < 0.02 < loss.high


def test_with_frames_the_default_limit_is_on_frames():
    result = answer(bitrate="50M", fps=60, loss="1%", scheme="block")
    assert (result.request["max_frame_loss"], result.request["max_loss"]) == (1e-3, None)
    assert result.best.frame_loss.high <= 1e-3


def test_where_that_is_out_of_reach_the_limit_on_messages_is_used_and_said():
    result = answer(bitrate="50M", fps=60, loss="1%", scheme="block", max_extra="7%")
    assert result.best.loss.high <= 1e-3 < result.best.frame_loss.value
    assert any("No design was found that" in text for text in result.request["assumptions"])


def test_two_hops_with_one_trace_lose_independently(tmp_path):
    trace = trace_file(tmp_path / "t", np.random.default_rng(0).random(20_000) < 0.1)
    design = designer.evaluate("forward", Request(T=0, N="0,0", trace=[trace] * 2))
    assert design.loss.value == pytest.approx(0.19, abs=0.01)
    assert not np.array_equal(*(hop.erased for hop in channels_like(design.request, {})))


def bursty_trace(tmp_path):
    starts = np.random.default_rng(3).random(6000) < 0.002
    return trace_file(tmp_path / "t", np.convolve(starts, np.ones(3))[:6000] > 0)


def test_it_is_said_when_a_logs_length_decides_the_pick(cli, tmp_path):
    trace = bursty_trace(tmp_path)
    loss = resolve(Request(T=0, trace=trace)).channels[0].loss
    arguments = f"recommend --pps 60 --latency 100ms --scheme forward --max-loss {loss * 1.1}"
    assert "On its face value, this would do: no code" in " ".join(
        cli(arguments, "--trace", trace).out.split()
    )


@pytest.mark.thorough
def test_on_a_trace_more_delay_never_costs_more(tmp_path):
    options = {"pps": 60, "payload": 200, "trace": bursty_trace(tmp_path), "max_loss": 6e-3}
    extras = [answer(T=T, scheme="sliding", **options).best.extra for T in (6, 9, 12)]
    assert extras == sorted(extras, reverse=True)


def test_a_short_log_without_loss_borrows_no_events_from_another(tmp_path):
    clean = trace_file(tmp_path / "clean", np.zeros(1000))
    long = trace_file(tmp_path / "long", np.arange(50_000) % 5000 < 8)
    request = Request(T=10, N="0,0", trace=[clean, long])
    assert designer.evaluate("forward", request).loss.high < 0.01


@pytest.mark.thorough
def test_short_outages_claim_no_floor():
    result = answer(pps=10, loss="5%", burst="5ms", latency="50ms", scheme=QUICK)
    assert result.floor == 0
    assert not any("No code can" in text for text in result.obstacles)
    assert any("outage of 5ms" in text for text in result.request["assumptions"])


@pytest.mark.thorough
def test_a_floor_that_repair_packets_pass_says_so():
    result = answer(
        hops=3, loss="18%", interval="60s", payload=100, max_bytes=255, latency="10s", max_loss="1%"
    )
    assert result.obstacles[0].startswith("No code with one packet a slot")
    assert {"repair": "packets"} in [suggestion.changes for suggestion in result.suggestions]


@pytest.mark.thorough
def test_with_an_interval_the_gain_of_repair_packets_is_shown():
    result = answer(
        interval="20ms", latency="60ms", payload=160, loss="10%", hops=1, objective="loss"
    )
    assert result.with_packets.loss.high < result.best.loss.value / 10


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"pps": 50, "payload": 160, "latency": "100ms", "loss": "1%", "burst": "60ms"},
        {"pps": 50, "payload": 160, "latency": "60ms", "loss": "5%", "burst": "100ms"},
    ],
)
def test_advice_offers_a_latency_and_quotes_what_the_user_will_get(options):
    suggestions = answer(**options).suggestions
    assert any("latency" in suggestion.changes for suggestion in suggestions)
    for suggestion in suggestions:
        pasted = answer(**options | suggestion.changes).best
        assert suggestion.design.extra == pytest.approx(pasted.extra, abs=0.05)
        assert pasted.extra < 3


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("recommend --scheme block --pps 50 --T 3 --loss 30%", 0, "loss often grows with load"),
        ("recommend --scheme forward --T 5 --N 1 --mtu 100", 0, "in a packet of 96"),
        ("recommend --pps 50 --latency 250", 2, "Write 250ms"),
        ("evaluate forward --T 5 --N 1 --loss 30-70%", 0, "its worst is taken: 70%"),
        ("evaluate forward --T 5 --N 1 --bitrate 64k --pps 50", 0, "160 bytes every 20 ms"),
        ("evaluate forward --T 5 --N 1 --bitrate 64k --pps 50 --payload 80", 2, "two of the three"),
        ("recommend --tool moonlight --bitrate 10M --fps 60", 0, "Use sunshine"),
        ("recommend --tool tinyfecvpn --pps 100 --latency 50ms", 0, "Use udpspeeder"),
        ("schemes --plugin absent.py", 2, "is not a Python file"),
        ("evaluate block -p k=3 -p m=1 --bitrate 72M", 0, "the 0.267 ms that the code needs"),
        ("evaluate sliding -p k=3 -p m=1 --bitrate 72M", 2, "Give --latency"),
        ("recommend --tool roc --latency 20ms", 2, "Add --pps"),
        ("recommend --pps 50 --T 3 --pacing even", 2, "Give --fps"),
    ],
)
def test_a_first_try_works_or_gets_the_exact_fix(cli, arguments, status, words):
    outcome = cli(arguments)
    assert outcome.status == status
    assert words in " ".join((outcome.out + outcome.err).split())


def test_it_is_said_when_whole_messages_make_a_frame_larger():
    def said(bitrate):
        request = Request(bitrate=bitrate, fps=50, latency="100ms", loss="1%")
        return " ".join(resolve(request).assumptions.values())

    assert "adds 44% to the bitrate" in said("1M")  # 2,500 bytes go as 3 of 1,200
    assert "rounded up" not in said("1.44M")
