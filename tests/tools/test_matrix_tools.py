"""The settings of `srt`, `gstreamer`, `ffmpeg` and `red`: read as pasted, printed to read back."""

from fractions import Fraction

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.design.codec import packet_codec
from designer.scheme import Budget, Code, Goal, InputError, Links, Traffic
from designer_schemes.tools.ffmpeg import Ffmpeg
from designer_schemes.tools.gstreamer import GStreamer
from designer_schemes.tools.red import Red
from designer_schemes.tools.srt import Srt

SRT, GSTREAMER, FFMPEG, RED = Srt(), GStreamer(), Ffmpeg(), Red()
VIDEO = Traffic(Fraction(1, 1000), 1316)
VOICE = Traffic(Fraction(1, 50), 160)

RTPBIN = (
    "gst-launch-1.0 rtpbin name=rtp latency=500 fec-encoders='fec,0=\"rtpst2022-1-fecenc\\ "
    "rows\\=5\\ columns\\=8\\ enable-row-fec\\=false\";' ! udpsink"
)
READ = [
    (SRT, "fec,cols:10", VIDEO, {"cols": 10, "rows": 1, "latency": 9, "padding": 0}),
    (SRT, "fec,cols:10,rows:5", VIDEO, {"rows": 5, "layout": "staircase", "latency": 99}),
    (SRT, "fec,cols:20,rows:20,layout:even", VIDEO, {"layout": "even", "latency": 120}),
    (SRT, "srt://h:1?latency=300&packetfilter=fec%2Ccols%3A20%2Crows%3A-20", VIDEO, {"rows": -20}),
    (SRT, "srt://h:1?rcvlatency=300&packetfilter=fec,cols:20,rows:20", VIDEO, {"latency": 300}),
    (SRT, "ffmpeg srt://h:1?latency=250000&packetfilter=fec,cols:400", VIDEO, {"latency": 250}),
    (SRT, "fec,cols:20,rows:20,layout:even", Traffic(), {"latency": 399}),
    (SRT, "srt://h:1?mode=listener", VIDEO, {"cols": 0}),
    (SRT, "fec,cols:4", VOICE, {"padding": 1316 - 160}),
    (SRT, "srt://h:1?payloadsize=160&packetfilter=fec,cols:4", VOICE, {"padding": 0}),
    (
        SRT,
        "srt-live-transmit 'srt://h:1?payloadsize=160&packetfilter=fec,cols:4'",
        VOICE,
        {"padding": 1452 - 160},
    ),
    (SRT, "srt-live-transmit -chunk:200 srt://h:1?packetfilter=fec,cols:4", VOICE, {"padding": 40}),
    (GSTREAMER, "rtpst2022-1-fecenc columns=10 rows=5", VIDEO, {"rows": 5, "history": 95}),
    (GSTREAMER, "columns=10 rows=10", VOICE, {"history": 49}),
    (GSTREAMER, "columns=10 rows=5 enable-column-fec=FALSE", VIDEO, {"cols": 10, "rows": 0}),
    (GSTREAMER, "columns=20 rows=20 ! rtpjitterbuffer ! fakesink", VIDEO, {"latency": 200}),
    (GSTREAMER, RTPBIN, VIDEO, {"cols": 8, "rows": -5}),
    (GSTREAMER, "rtpst2022-1-fecenc", VIDEO, {"cols": 0}),
    (
        FFMPEG,
        "ffmpeg -i a.ts -f rtp_mpegts -fec prompeg=l=8:d=4 rtp://h:1",
        VIDEO,
        {"cols": 8, "rows": 4},
    ),
    (FFMPEG, "-fec prompeg", VIDEO, {"cols": 5, "rows": 5}),
    (FFMPEG, "d=10", VIDEO, {"cols": 5, "rows": 10}),
    (FFMPEG, "-f rtp_mpegts rtp://h:1", VIDEO, {"cols": 0}),
    (RED, "rtpopuspay ! rtpredenc pt=100 distance=2", VOICE, {"copies": 1, "distance": 2}),
    (RED, "rtpredenc", VOICE, {"copies": 0}),
    (
        RED,
        "--force-fieldtrials=A/Enabled-7/WebRTC-Audio-Red-For-Opus/Enabled-3/",
        VOICE,
        {"copies": 3},
    ),
    (RED, "WebRTC-Audio-Red-For-Opus/Enabled/", VOICE, {"program": "webrtc", "copies": 1}),
    (RED, "Enabled-9", VOICE, {"copies": 6}),  # 160 + 6 * 164 bytes is the most within 1200
    (RED, "Enabled-9", Traffic(Fraction(6, 100), 40), {"copies": 5}),  # 300 of 341 ms
]


@pytest.mark.parametrize(("tool", "text", "traffic", "expected"), READ)
def test_reading(tool, text, traffic, expected):
    params = tool.read_setting(text, traffic)
    assert {name: params[name] for name in expected} == expected
    assert list(params) == [parameter.name for parameter in tool.parameters]
    code = Code(10_000, (0,), params)
    code = code._replace(T=tool.delay(code))
    assert tool.read_setting(tool.setting(code, traffic), traffic) == params


@pytest.mark.parametrize(
    ("tool", "text", "limit"),
    [
        (SRT, "fec,cols:1", "2 or more"),
        (SRT, "fec,rows:5", "needs cols"),
        (SRT, "fec,cols:10,rows:-1", "-2 or less"),
        (SRT, "fec,cols:10,rows:five", "-2 or less"),
        (SRT, "fec,cols:10,layout:diagonal", "even or staircase"),
        (SRT, "fec,cols:10,arq:maybe", "always or onreq or never"),
        (SRT, "fec,columns:10", "cols, rows, layout, arq"),
        (SRT, "packetfilter=rs,cols:10", "takes fec"),
        (SRT, "fec,cols:300,rows:2", "255"),
        (SRT, "fec,cols:200,rows:200", "10,000"),
        (SRT, "payloadsize=188&packetfilter=fec,cols:10", "at most 188 bytes"),
        (SRT, "-f 20:10", "Write it like"),
        (GSTREAMER, "columns=256", "0 to 255"),
        (GSTREAMER, "columns=5 enable-row-fec=perhaps", "true or false"),
        (GSTREAMER, "columns=5 size-time=1s", "whole number"),
        (GSTREAMER, "fec,cols:10", "Write it like"),
        (FFMPEG, "-fec prompeg=l=3:d=5", "4 to 20"),
        (FFMPEG, "-fec prompeg=l=20:d=6", "up to 100"),
        (FFMPEG, "-fec prompeg=cols=5", "l, d and ttl"),
        (FFMPEG, "-fec raptor", "takes prompeg"),
        (FFMPEG, "-k 8 -n 12", "Write it like"),
        (RED, "distance=16", "at most 15"),
        (RED, "Enabled-10", "0 to 9"),
        (RED, "distance=1", "1023 bytes"),
        (RED, "copies=2", "Write it like"),
    ],
)
def test_an_invalid_setting_gets_the_limit(tool, text, limit):
    with pytest.raises(InputError, match=limit):
        tool.read_setting(text, VIDEO)


@pytest.mark.parametrize("tool", [SRT, GSTREAMER, FFMPEG, RED])
@pytest.mark.parametrize("channel", [Iid(0.01), GilbertElliott.from_bursts(0.01, 3)])
@pytest.mark.parametrize(
    ("interval", "T"),
    [(Fraction(1, 50), 12), (Fraction(329, 312_500), 854), (Fraction(1, 9499), 9000)],
)
def test_every_offer_reads_back_and_keeps_the_budget(tool, channel, interval, T):
    traffic = Traffic(interval, 188)
    goal = Goal(
        T=T,
        N=(0,),
        bursts=(0,),
        links=Links([channel], T),
        budget=Budget(1500, 188),
        traffic=traffic,
        max_loss=1e-3,
    )
    codes = [code for series in tool.code_series(goal) for code in series]
    assert len(codes) > 2
    for code in codes:
        code = code._replace(T=tool.delay(code))
        setting = tool.setting(code, traffic)
        assert tool.read_setting(setting, traffic) == code.params
        if "latency" in code.params:
            latency = Fraction(int(setting.partition("latency=")[2].partition("&")[0]), 1000)
            assert code.T * interval <= latency <= T * interval


@pytest.mark.parametrize(
    ("text", "repair_bytes"),
    [
        ("srt-live-transmit srt://h:1?packetfilter=fec,cols:5", 1472),
        ("srt-live-transmit srt://h:1?payloadsize=200&packetfilter=fec,cols:5", 1472),
        ("srt-live-transmit -chunk:1316 srt://h:1?packetfilter=fec,cols:5", 1336),
        ("srt-live-transmit -chunk:1316 srt://h:1?payloadsize=200&packetfilter=fec,cols:5", 220),
    ],
)
def test_srt_repairs_are_as_long_as_they_were_seen_to_be(text, repair_bytes):
    code = Code(4, (0,), SRT.read_setting(text, Traffic(payload=200)))
    assert Budget(1500, 200).fit(SRT.sizes(code)).emitted_lengths(0) == (216, repair_bytes)


def test_a_short_history_costs_gstreamer_its_columns_and_says_so():
    traffic, erased = Traffic(Fraction(1, 100), 200), np.random.default_rng(0).random(24_000) < 0.05

    def outcome(size_time):
        params = GSTREAMER.read_setting(f"columns=10 rows=10 size-time={size_time}", traffic)
        code = Code(200, (0,), params)
        remarks = " ".join(GSTREAMER.remarks(code, traffic))
        return GSTREAMER.lost_packets(code, [erased], 20_000).mean(), "too short" in remarks

    rows_alone = 0.05 * (1 - 0.95**10)
    assert outcome(10**9) == (pytest.approx(rows_alone, rel=0.15), True)
    assert outcome(25 * 10**8) == (pytest.approx(0, abs=rows_alone / 5), False)


@pytest.mark.parametrize(("text", "T", "power"), [("distance=3", 3, 2), ("Enabled-3", 2, 3)])
def test_red_loses_a_message_only_with_every_timely_copy(text, T, power):
    code, rng = Code(T, (0,), RED.read_setting(text, VOICE)), np.random.default_rng(0)
    assert RED.exact_loss(code, Links([Iid(0.1)], T)) == pytest.approx(0.1**power)
    source, _, destination = packet_codec(RED, code, Budget(1500, 160).fit(RED.sizes(code)))
    erased, messages = rng.random(400) < 0.4, [rng.bytes(160) for _ in range(400)]
    packets = (source.send(message) for message in messages)
    received = [
        destination.receive([None] if e else p) for e, p in zip(erased, packets, strict=True)
    ]
    lost = RED.lost(code, erased[None])
    assert received[T:] == [None if gone else messages[t] for t, gone in enumerate(lost)]


def test_the_setting_sets_the_delay_of_an_evaluation(cli):
    setting = "srt://h:1?latency=50&packetfilter=fec,cols:100"
    stream = "evaluate srt --pps 1000 --payload 1316 --loss 1% --json --setting"
    design = cli(stream, setting).json
    in_time = 0.51  # of the 100 messages of a row, the last 51
    assert design["T"] == 50
    assert design["loss"]["value"] == pytest.approx(0.01 * (1 - in_time * 0.99**100))
