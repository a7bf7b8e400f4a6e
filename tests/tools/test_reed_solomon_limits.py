"""What the programs do around their blocks: a decoder's ring, a multiplexer, a bit rate."""

from fractions import Fraction

import numpy as np
import pytest

import designer
from designer import Request
from designer.channels.models import GilbertElliott, Iid
from designer.scheme import Budget, Code, Goal, InputError, Links, Traffic
from designer.scheme.space import Space
from designer_schemes.tools.kcptun import Kcptun
from designer_schemes.tools.sunshine import Sunshine, moonlight_bitrate
from designer_schemes.tools.udpspeeder import UdpSpeeder

SPEEDER, KCPTUN = UdpSpeeder(), Kcptun()
FAST = Traffic(Fraction(8 * 1200, 50_000_000), 1200)
VIDEO = Traffic(Fraction(1, 500), 1316)
SPREAD = "-f 174:80 --mode 1 --timeout 34 -i 966"


def loss_with_ring(k, m, spread, size, erases, blocks=300):
    """Mode 1's decoder, packet by packet. `erases` is given each packet's slot."""
    sent = sorted(
        (block * k + (n if n < k else k - 1 + (n - k + 1) * spread // m), block, n)
        for block in range(blocks + spread // k + 1)
        for n in range(k + m)
    )
    ring, stored, closed = [None] * size, 0, set()
    held, delivered = np.zeros((2, len(sent)), int)
    for slot, block, n in sent:
        if erases(slot) or block in closed:
            continue
        closed.add(ring[stored % size])
        ring[stored % size], stored = block, stored + 1
        held[block] += 1
        delivered[block] += n < k
        if n >= k and held[block] >= k and block not in closed:
            delivered[block] = k
            closed.add(block)
    return 1 - delivered[:blocks].mean() / k


@pytest.mark.parametrize(("flag", "size"), [("", 2000), (" --decode-buf 3000", 3000)])
def test_repairs_that_come_after_the_ring_has_turned_are_wasted(flag, size):
    code = Code(6000, (0,), SPEEDER.read_setting(SPREAD + flag, FAST))
    rng = np.random.default_rng(1)
    real = loss_with_ring(174, 80, code.params["spread"], size, lambda _: rng.random() < 0.2)
    assert 0.9 * real < SPEEDER.exact_loss(code, Links([Iid(0.2)], 6000)) < 2 * real
    assert SPEEDER.setting(code, FAST) == SPREAD + flag
    assert any("--decode-buf 11000" in remark for remark in SPEEDER.remarks(code, FAST))


def test_the_advised_ring_forgets_nothing_after_an_outage():
    losses = [
        loss_with_ring(174, 80, 5031, size, lambda slot: slot % 9000 < 50)
        for size in (300, 11_000, 10**5)
    ]
    assert losses[0] > losses[1] == losses[2]


def test_offers_have_the_ring_that_they_need():
    links = Links([GilbertElliott(0.0001, 0.01, by_slot=True)], 30_000)
    goal = Goal(T=30_000, N=(0,), bursts=(0,), links=links, budget=Budget(1500, 1200), traffic=FAST)
    spread = [s[0] for s in SPEEDER.offers(goal) if len(s) and s[0].params["spread"]]
    assert spread
    for code in spread:
        assert code.params["k"] + code.params["spread"] < code.params["buffer"][0] <= 20_000
        assert "--decode-buf" in (setting := SPEEDER.setting(code, FAST))
        assert SPEEDER.read_setting(setting, FAST) == code.params


def test_a_pasted_setting_is_judged_with_its_ring():
    def loss(setting):
        request = Request(setting=setting, bitrate="50M", payload=1200, loss="20%")
        return designer.evaluate("udpspeeder", request).loss.value

    assert loss(SPREAD) > 0.1 > 1e-4 > loss(f"{SPREAD} --decode-buf 11000")


OLD_SPREAD = {"mode": 1, "k": 174, "shards": 174, "m": 80, "lag": 0, "spread": 5031}


@pytest.mark.parametrize(
    ("tool", "params", "traffic", "setting", "header"),
    [
        (SPEEDER, OLD_SPREAD | {"obscure": "on", "checksum": "on"}, FAST, SPREAD, 51),
        (
            KCPTUN,
            {"k": 10, "m": 2, "parity": "sent"},
            VIDEO,
            "--datashard 10 --parityshard 2 --mtu 1368",
            52,
        ),
    ],
)
def test_the_codes_of_older_files_keep_their_meaning(tool, params, traffic, setting, header):
    code = Code(6000, (0,), params)
    assert Space(tool, 6000, (0,), True, True, params).nearest({}) == code
    assert (tool.setting(code, traffic), tool.header_bytes(code)) == (setting, header)
    assert tool.plan(code).gives_up_after is None


def test_kcptun_tells_what_more_packets_cost():
    # Over IPv4, ten messages of 1344 bytes become ten packets each of 88 and 1404, and 4 parity.
    extra = (10 * 88 + 14 * 1404) / 13_440 - 1
    code = Code(9, (0,), KCPTUN.read_setting("-ds 10 -ps 2 --mtu 1376", VIDEO))
    assert f"{extra:.1%}" in KCPTUN.remarks(code, VIDEO)[0]
    assert KCPTUN.read_setting(KCPTUN.setting(code, VIDEO), VIDEO) == code.params
    with pytest.raises(InputError, match=r"3 packets, and 79% extra.*--mtu 1376 --nocomp"):
        KCPTUN.read_setting("-ds 10 -ps 2 --mtu 1368", VIDEO)


@pytest.mark.parametrize("percentage", [1, 20, 78, 80, 81, 100, 255])
@pytest.mark.parametrize("video", [1e6, 4e6, 50e6])
def test_the_rate_entered_in_moonlight_leaves_the_video_its_own(video, percentage):
    left = moonlight_bitrate(video, percentage)
    left *= 1 - percentage / 100 if percentage <= 80 else 1
    left -= min(512e3, left / 5)
    left -= min(500e3, left / 10)
    assert left == pytest.approx(video)


@pytest.mark.parametrize(("percentage", "entered"), [(20, "63.8"), (78, "231.9"), (100, "51.1")])
def test_the_advice_names_that_rate(percentage, entered):
    code = Code(99, (0,), {"frame": 87, "percentage": percentage})
    assert f"Moonlight to {entered} Mbit/s" in Sunshine().remarks(code, FAST)[1]


def test_kcptun_by_its_parameters_sends_parity():
    request = Request(bitrate="5M", payload=1316, loss="2%", latency="100ms")
    design = designer.evaluate("kcptun", request, {"k": 10, "m": 2})
    assert design.setting == "--datashard 10 --parityshard 2 --mtu 1376 --nocomp"
    assert design.extra == pytest.approx(12 * 1404 / 13_440 - 1)
