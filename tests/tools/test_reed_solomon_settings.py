"""The Reed-Solomon programs' own syntax: reading it, refusing it, and writing it."""

from fractions import Fraction

import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.scheme import Budget, Code, Goal, InputError, Links, Traffic
from designer_schemes.tools.kcptun import Kcptun
from designer_schemes.tools.roc import Roc
from designer_schemes.tools.sunshine import Sunshine
from designer_schemes.tools.udpspeeder import UdpSpeeder
from designer_schemes.tools.wfb_ng import WfbNg

SPEEDER, KCPTUN, WFB, ROC, SUNSHINE = UdpSpeeder(), Kcptun(), WfbNg(), Roc(), Sunshine()


def stream(pps=None, payload=1200, frame=None):
    return Traffic(pps and 1 / Fraction(pps), payload, frame)


READINGS = [
    (SPEEDER, "", stream(), {"mode": 0, "k": 20, "shards": 20, "m": 10, "lag": 1}),
    (SPEEDER, "./speederv2 -s -l0.0.0.0:4096 -r 127.0.0.1:7777", stream(), {"mode": 0, "m": 10}),
    (SPEEDER, 'speederv2 -c -k "-f 1:1" -f10:6 \\\n --mode=1', stream(), {"k": 10, "m": 6}),
    (SPEEDER, "--fec 20:10 --mode 1", stream(500), {"k": 5, "m": 10}),
    (SPEEDER, "-f 1:3,2:4,10:6,20:10 --mode 1", stream(500), {"k": 5, "m": 5}),
    (SPEEDER, "-f 2:4 --timeout 0", stream(50, 100), {"k": 1, "shards": 2, "m": 4, "lag": 0}),
    # 110 bytes cost (55 + 40) * 12 in two packets, and least in five: (22 + 40) * 15.
    (SPEEDER, "-f 20:10", stream(1, 100), {"k": 1, "shards": 5, "m": 10}),
    (SPEEDER, "-f 20:10", stream(None, 50), {"k": 200, "shards": 20, "lag": 0}),
    (SPEEDER, "-f 4:2 --mtu 400 -q 9", stream(None, 300), {"k": 5, "shards": 4, "lag": 1}),
    (SPEEDER, "-f 1:38,13:3", stream(1, 20), {"k": 1, "shards": 13, "m": 3}),
    (SPEEDER, "-f 4:2 --mode 1 -i 10:30", stream(1000), {"k": 4, "spread": 20}),
    (SPEEDER, "-f 4:2 --disable-obscure", stream(), {"obscure": "off", "checksum": "on"}),
    (KCPTUN, "", stream(), {"k": 10, "m": 3, "parity": "on", "compression": (1,)}),
    (KCPTUN, 'client_linux_amd64 -r "host:4000" -mode fast3 -ds 70 -ps=30', stream(), {"k": 70}),
    (KCPTUN, '{"datashard": 5, "parityshard": 2, "mode": "fast"}', stream(), {"k": 5, "m": 2}),
    (KCPTUN, "--parityshard 0", stream(), {"k": 1, "m": 0}),
    (KCPTUN, "--datashard 2 --mtu 1500", stream(2, 1400), {"m": 3, "parity": "off"}),
    (KCPTUN, "-nocomp", stream(), {"compression": (0,)}),
    (KCPTUN, '{"nocomp": true}', stream(), {"compression": (0,)}),
    (KCPTUN, '{"nocomp": false}', stream(), {"compression": (1,)}),
    (WFB, "wfb_tx -K drone.key -p 0 -u 5600 wlan0", stream(), {"k": 8, "m": 4}),
    (WFB, "wfb_tx -k4 -n 9 -T 20 -F 100 wlan0", stream(1000), {"k": 4, "m": 5}),
    (WFB, "[video]\nfec_k = 1  # fec_k = 8\nfec_n = 2\n", stream(), {"k": 1, "m": 1}),
    (ROC, "roc-send -s rtp+rs8m://host:1 -r rs8m://host:2", stream(), {"k": 18, "wait": 17}),
    (ROC, "--nbsrc 20 --nbrpr=5 --target-latency=60ms", stream(), {"m": 5, "wait": 11}),
    (ROC, "--nbsrc=40 --packet-len=10ms", stream(100), {"k": 40, "wait": 19}),
    (ROC, "--nbsrc=40 --packet-len=10ms", stream(), {"wait": 19, "packet_us": 10_000}),
    (ROC, "roc-send -s rtp://host:1", stream(300), {"k": 1, "m": 0}),
    (SUNSHINE, "", stream(4500, frame=75), {"frame": 75, "percentage": 20}),
    (SUNSHINE, "encoder = nvenc\nfec_percentage = 35", stream(60, frame=1), {"percentage": 35}),
    (SUNSHINE, "50%", stream(60, frame=1), {"percentage": 50}),
]


@pytest.mark.parametrize(("tool", "text", "traffic", "expected"), READINGS)
def test_a_setting_is_read_and_written_back(tool, text, traffic, expected):
    params = tool.read_setting(text, traffic)
    assert {name: params[name] for name in expected} == expected
    assert list(params) == [p.name for p in tool.parameters if p.name not in ("short", "buffer")]
    code = Code(10_000, (0,), params)
    assert tool.read_setting(tool.setting(code, traffic), traffic) == params
    assert tool.in_words(code, traffic).endswith(".")
    assert all(remark.endswith(".") for remark in tool.remarks(code, traffic))


@pytest.mark.parametrize(
    ("tool", "text", "limit"),
    [
        (SPEEDER, "-f 200:55", "x \\+ y <= 254"),
        (SPEEDER, "-f 0:5", "from 1 to 254"),
        (SPEEDER, "-f 20", "x:y"),
        (SPEEDER, "-f", "x:y"),
        (SPEEDER, "-f 10:6,2:4", "x rises"),
        (SPEEDER, "--timeout 1001", "from 0 to 1000"),
        (SPEEDER, "--mode 2", "from 0 to 1"),
        (SPEEDER, "--mtu 99", "from 100 to 2000"),
        (SPEEDER, "-i 9:3", "smaller end first"),
        (SPEEDER, "-f 1:1 --mtu 1000", "drops a message"),
        (SPEEDER, "--datashard 10", "no setting that udpspeeder knows"),
        (KCPTUN, "-ds 200 -ps 57", "at most 256"),
        (KCPTUN, "--datashard ten", "whole number"),
        (KCPTUN, "--mtu 1200", "1140 bytes at most"),
        (KCPTUN, "--mtu 52", "no room"),
        (SPEEDER, "--decode-buf 20001", "from 300 to 20000"),
        (WFB, "-k 12 -n 8", "k <= n <= 255"),
        (WFB, "-k 8 -n 256", "from 1 to 255"),
        (WFB, "-T 2", "empty packets"),
        (ROC, "--nbsrc=200 --nbrpr=56", "at most 255"),
        (ROC, "--target-latency=200", "with its unit"),
        (ROC, "--packet-len=5ms", "--interval 5ms"),
        (ROC, "-s rtp+ldpc://host:1", "rs8m"),
        (SUNSHINE, "fec_percentage = 0", "from 1 to 255"),
        (SUNSHINE, "fec_percentage = 20", "--fps"),
    ],
)
def test_an_invalid_setting_gets_the_limit(tool, text, limit):
    with pytest.raises(InputError, match=limit):
        tool.read_setting(text, stream(100))


@pytest.mark.thorough
@pytest.mark.parametrize("tool", [SPEEDER, KCPTUN, WFB, ROC, SUNSHINE])
@pytest.mark.parametrize(
    ("traffic", "T"),
    [(stream(1042, 1400, 18), 41), (stream(30, 84, 1), 40), (stream(3, 300, 1), 0)],
)
def test_every_code_on_offer_reads_back_from_its_setting(tool, traffic, T):
    links = Links([GilbertElliott(0.01, 0.2, by_slot=True), Iid(0.01)], T)
    budget = Budget(1500, traffic.payload, 28)
    goal = Goal(T=T, N=(0, 0), bursts=(0, 0), links=links, budget=budget, traffic=traffic)
    codes = [code for series in tool.code_series(goal) for code in (*series[:2], series[-1])]
    assert codes
    for code in codes:
        assert tool.read_setting(tool.setting(code, traffic), traffic) == code.params


@pytest.mark.parametrize(
    ("tool", "text", "loss"),
    [
        (SPEEDER, "-f 20:10 --mode 1", 3.326e-5),
        (SPEEDER, "-f 20:10 --mode 0", 8.908e-5),
        (KCPTUN, "-ds 10 -ps 10", 3.930e-7),
        (ROC, "--nbsrc=2 --nbrpr=1", 1.9e-2),
    ],
)
def test_reference_losses(tool, text, loss):
    code = Code(10_000, (0,), tool.read_setting(text, stream()))
    code = code._replace(T=tool.delay(code))
    assert tool.exact_loss(code, Links([Iid(0.1)], code.T)) == pytest.approx(loss, rel=2e-4)


@pytest.mark.parametrize(
    ("tool", "text", "packet_bytes"),
    [
        (SPEEDER, "--mode 1", 1200 + 51),
        (SPEEDER, "--mode 1 --disable-obscure --disable-checksum", 1200 + 14),
        (SPEEDER, "-q 10", (4 + 10 * 1206 + 19) // 20 + 45),
        (KCPTUN, "", 1200 + 8 + 8 + 24 + 20),
        (WFB, "", 1200 + 28),
        (ROC, "", 1200 + 18),
    ],
)
def test_headers(tool, text, packet_bytes):
    code = Code(50, (0,), tool.read_setting(text, stream()))
    assert Budget(1500, 1200).fit(tool.sizes(code)).packet_bytes == packet_bytes


@pytest.mark.parametrize(
    ("frame", "blocks"),
    [
        (3, [(3, 2)]),
        (75, [(75, 15)]),
        (213, [(107, 22), (106, 22)]),
        (848, [(212, 43)] * 4),
        (849, [(849, 0)]),
    ],
)
def test_sunshine_splits_a_frame(frame, blocks):
    plan = SUNSHINE.plan(Code(frame, (0,), {"frame": frame, "percentage": 20}))
    assert [block[:2] for block in plan.blocks] == blocks
