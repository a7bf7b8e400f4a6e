"""The programs' timers, with frames that come back to back and on a path with jitter."""

import itertools
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from scipy.stats import binom

import designer
from designer import Request
from designer.channels.models import Iid
from designer.plugins import registry
from designer.scheme import Budget, Code, Goal, InputError, Links, Traffic
from designer_schemes.tools.udpspeeder import UdpSpeeder

SPEEDER = UdpSpeeder()


def frames(frame, fps=30, payload=1200, jitter_ms=0):
    return Traffic(Fraction(1, fps * frame), payload, frame, None, True, Fraction(jitter_ms, 1000))


def arrivals(traffic, count):
    burst = traffic.frame if traffic.back_to_back else 1
    return [message // burst * burst * traffic.interval for message in range(count)]


def blocks_by_timer(x, timeout_ms, traffic, count=1500):
    """A block's first message starts the timer. It closes when that ends, or with x messages."""
    blocks, held, ends = [], 0, 0
    for now in arrivals(traffic, count):
        if held == x or (held and now >= ends):
            blocks.append(held)
            held = 0
        if not held:
            ends = now + Fraction(timeout_ms, 1000)
        held += 1
    return blocks


def offered(name, traffic, T):
    tool = registry.find(name)
    links, budget = Links([Iid(0.02)], T), Budget(1500, traffic.payload)
    goal = Goal(
        T=T, N=(0,), bursts=(0,), links=links, budget=budget, traffic=traffic, max_loss=1e-3
    )
    return tool, [codes[min(1, len(codes) - 1)] for codes in tool.code_series(goal) if len(codes)]


@pytest.mark.parametrize("frame", [3, 14, 45])
@pytest.mark.parametrize("timeout", [8, 40, 100, 500])
@pytest.mark.parametrize("x", [1, 7, 20, 33])
def test_udpspeeder_has_the_blocks_of_its_timer(x, timeout, frame):
    traffic = frames(frame)
    params = SPEEDER.read_setting(f"-f {x}:10 --mode 1 --timeout {timeout}", traffic)
    lengths = [block.k for block in SPEEDER.plan(Code(99, (0,), params)).blocks]
    real = blocks_by_timer(x, timeout, traffic)
    assert real == list(itertools.islice(itertools.cycle(lengths), len(real)))


@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize("table", ["20:10", "1:3,2:4,10:6,20:10", "2:4"])
def test_what_udpspeeder_runs_is_written_back(table, mode):
    for frame, timeout, payload in itertools.product([3, 14, 45], [0, 8, 40, 100], [200, 1200]):
        traffic = frames(frame, payload=payload)
        params = SPEEDER.read_setting(f"-f {table} --mode {mode} --timeout {timeout}", traffic)
        assert (
            SPEEDER.read_setting(SPEEDER.setting(Code(99, (0,), params), traffic), traffic)
            == params
        )


@pytest.mark.parametrize(
    ("pps", "pacing", "blocks"),
    [(420, "frames", [14]), (420, "even", [4]), (1350, "frames", [20, 20, 5])],
)
def test_what_udpspeeder_loses(pps, pacing, blocks):
    request = Request(setting="-f20:10 --mode 1", pps=pps, fps=30, loss="30%", pacing=pacing)
    design = designer.evaluate("udpspeeder", request)
    lost = sum(k * 0.3 * binom.sf(9, k + 9, 0.3) for k in blocks) / sum(blocks)
    packets = 1 + 10 * len(blocks) / sum(blocks)
    assert design.loss.value == pytest.approx(lost)
    assert design.extra == pytest.approx(packets * 1279 / 1228 - 1)


def test_mode_0_with_a_short_block_gives_a_bound_and_the_true_bandwidth():
    traffic = frames(25)
    code = Code(99, (0,), SPEEDER.read_setting("-f 20:10", traffic))
    assert code.params["short"] == (1, 5, 20, 10)
    # 20 messages make 30 packets of 1207 bytes, and 5 make 30 of 302. Headers add 73 to each.
    extra = 30 * (1207 + 302 + 2 * 73) / (25 * 1228) - 1
    remarks = " ".join(SPEEDER.remarks(code, traffic))
    assert "upper bound" in remarks
    assert f"{extra:.1%}" in remarks


@pytest.mark.thorough
@pytest.mark.parametrize("T", [9, 28, 33, 84])
@pytest.mark.parametrize("name", ["udpspeeder", "kcptun", "wfb-ng", "roc", "srt", "gstreamer"])
def test_offers_fill_in_time_and_read_back(name, T):
    traffic = frames(14, jitter_ms=7)
    tool, codes = offered(name, traffic, T)
    times = arrivals(traffic, 2000)
    assert codes
    for code in codes:
        text = tool.setting(code, traffic)
        assert tool.read_setting(text, traffic) == code.params
        if k := code.params.get("k"):
            waits = [times[first + k - 1] - times[first] for first in range(0, 14 * k, k)]
            assert max(waits) <= T * traffic.interval
        if k or code.params["latency"] == tool.matrix(code.params).longest_wait:
            assert tool.read_setting(text, replace(traffic, back_to_back=False)) == code.params


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("srt", "srt://h:1?latency=500&packetfilter=fec,cols:10,rows:5,arq:never"),
        ("srt", "srt://h:1?latency=200"),
        ("rist", "rist://h:1?buffer=200"),
        ("gstreamer", "rtpst2022-1-fecenc columns=5 rows=5 ! rtpjitterbuffer latency=500"),
        ("roc", "--nbsrc=10 --nbrpr=5 --target-latency=200ms"),
    ],
)
def test_jitter_is_in_the_latency(name, setting):
    def latency(design):
        return int(re.search(r"(?:latency|buffer)=(\d+)", design.setting)[1])

    stream = {"pps": 200, "payload": 1316, "loss": "5%", "rtt": "40ms"}
    calm = designer.evaluate(name, Request(setting=setting, **stream))
    longer = re.sub(r"(latency|\?buffer)=\d+", rf"\1={latency(calm) + 20}", calm.setting)
    shaky = designer.evaluate(name, Request(setting=longer, jitter="20ms", **stream))
    assert (shaky.params, latency(shaky)) == (calm.params, latency(calm) + 20)
    with pytest.raises(InputError, match="less than --jitter"):
        designer.evaluate(name, Request(setting=calm.setting, jitter="900ms", **stream))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["srt", "rist"])
def test_a_frames_last_packet_has_time_for_its_repeat(name):
    stream = {"pps": 420, "fps": 30, "pacing": "frames", "loss": "2%", "rtt": "40ms"}
    request = Request(tool=name, latency="400ms", max_loss=1e-3, **stream)
    design = designer.recommend(request, front=False).best
    latency = int(re.search(r"(?:latency|buffer)=(\d+)", design.setting)[1])
    assert 1000 / 30 + 40 < latency <= 380
    assert (
        designer.evaluate(name, Request(setting=design.setting, **stream)).params == design.params
    )


def test_kcptun_names_its_own_rule():
    with pytest.raises(InputError, match="500 ms"):
        designer.recommend(Request(tool="kcptun", pps=1, loss="5%", latency="10s"))
    assert designer.recommend(Request(tool="kcptun", pps=1, loss="0.01%", latency="10s")).best


def test_kcptun_skips_parity_after_the_pause_between_slow_frames():
    tool, traffic = registry.find("kcptun"), frames(14, fps=1)
    times = arrivals(traffic, 300)
    for k in range(2, 16):
        skips = any(times[end] - times[end - 1] >= 0.5 for end in range(k - 1, 300, k))
        assert (tool.read_setting(f"--datashard {k}", traffic)["parity"] == "off") == skips
