"""The Reed-Solomon programs: their codecs, erasure models and formulas agree."""

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.scheme import Code, Links
from designer_schemes.tools.kcptun import Kcptun
from designer_schemes.tools.roc import Roc
from designer_schemes.tools.sunshine import Sunshine
from designer_schemes.tools.udpspeeder import UdpSpeeder
from designer_schemes.tools.wfb_ng import WfbNg
from every_pattern import expected_loss
from packet_codecs import check_codec

CHANNELS = [
    Iid(0.2),
    GilbertElliott(0.1, 0.4, 0.9, 0.02),
    GilbertElliott(0.1, 0.3, 0.6, 0.05, by_slot=True),
]


def case(tool, T, hops=1, **params):
    return tool(), Code(T, (0,) * hops, params)


def speeder(T, k, m, shards=None, lag=0, spread=0):
    params = {"mode": int(shards is None), "k": k, "shards": shards or k, "m": m}
    return case(UdpSpeeder, T, **params, lag=lag, spread=spread, obscure="on", checksum="on")


def with_short_block(T, k, m, full, short_k, short_m, spread=0):
    tool, code = speeder(T, k, m, lag=2, spread=spread)
    return tool, code._replace(params=code.params | {"short": (full, short_k, short_k, short_m)})


def lost_with(tool, code, slots, *packets):
    erased = np.zeros(tool.schedules(code)[0].packets_in(slots), bool)
    erased[list(packets)] = True
    return np.flatnonzero(tool.lost_packets(code, [erased], slots)).tolist()


@pytest.mark.parametrize(
    ("tool", "code"),
    [
        speeder(4, 5, 2),
        speeder(2, 5, 2),
        speeder(15, 3, 3, spread=11),
        speeder(6, 3, 3, spread=7),
        speeder(4, 1, 2, spread=4),
        speeder(3, 3, 2, shards=5, lag=1),
        speeder(8, 9, 2, shards=2),
        speeder(5, 2, 3, shards=3, spread=6),
        speeder(0, 1, 0),
        with_short_block(4, 5, 2, 2, 3, 1),
        with_short_block(2, 5, 2, 1, 2, 0),
        with_short_block(9, 4, 2, 3, 1, 3, spread=6),
        case(Kcptun, 3, hops=2, k=4, m=3, parity="sent"),
        case(Kcptun, 0, k=4, m=3, parity="skipped"),
        case(Roc, 9, k=6, m=3, wait=3, packet_us=5000),
        *[case(WfbNg, T, k=4, m=1) for T in (1, 3, 5, 7, 13)],
        case(WfbNg, 4, k=3, m=0),
        case(WfbNg, 0, k=1, m=1),
        case(Sunshine, 8, frame=9, percentage=20),
        case(Sunshine, 210, frame=211, percentage=24),
    ],
)
def test_the_codec_loses_what_the_model_says(tool, code):
    check_codec(tool, code, 0.2)


@pytest.mark.thorough
@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(
    ("tool", "code", "before", "after"),
    [
        (*speeder(1, 3, 2), 0, 0),
        (*with_short_block(1, 2, 1, 2, 1, 2), 0, 0),
        (*with_short_block(1, 3, 1, 1, 2, 2), 0, 0),
        (*with_short_block(3, 2, 2, 1, 1, 1, spread=2), 0, 2),
        (*speeder(2, 3, 2, shards=4), 0, 0),
        (*speeder(2, 3, 1, shards=2), 0, 0),
        (*speeder(2, 2, 1, shards=2, lag=1), 0, 1),
        (*speeder(4, 2, 2, spread=3), 0, 3),
        (*speeder(3, 2, 1, shards=2, spread=2), 0, 2),
        *[(*case(WfbNg, T, k=2, m=1), 2, T) for T in (0, 1, 2, 3)],
        (*case(WfbNg, 5, k=2, m=0), 2, 4),
        (*case(WfbNg, 1, k=4, m=1), 4, 0),
        (*case(Roc, 9, k=4, m=2, wait=1, packet_us=5000), 0, 0),
        (*case(Sunshine, 3, frame=4, percentage=20), 0, 0),
    ],
)
def test_formulas_equal_the_sum_over_every_pattern(tool, code, before, after, channel):
    links = Links([channel], code.T)
    expected = expected_loss(tool, code, [channel], 1, before, after)
    assert tool.exact_loss(code, links) == pytest.approx(expected, rel=1e-9)
    assert tool.loss_lower_bound(code, links) <= expected * (1 + 1e-9)


def test_a_short_deadline_takes_only_the_repairs_that_are_in_time():
    tool, code = speeder(2, 2, 2, spread=3)
    expected = expected_loss(tool, code, CHANNELS[:1], after=2)
    assert tool.exact_loss(code, Links(CHANNELS[:1], 2)) == pytest.approx(expected)


@pytest.mark.parametrize("frame", [2, 3, 4])
@pytest.mark.parametrize(("tool", "code"), [speeder(1, 2, 1), speeder(1, 2, 1, shards=2)])
def test_frames(tool, code, frame):
    loss = tool.exact_frame_loss(code, Links(CHANNELS[:1], 1), frame)
    assert loss == pytest.approx(expected_loss(tool, code, CHANNELS[:1], frame))


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_frame_that_ends_with_a_short_block(channel):
    tool, code = with_short_block(1, 2, 1, 2, 1, 2)
    loss = tool.exact_frame_loss(code, Links([channel], 1), 5)
    assert loss == pytest.approx(expected_loss(tool, code, [channel], 5))


def test_a_frame_of_several_blocks_needs_them_all():
    from scipy.stats import binom

    tool, code = case(Sunshine, 424, frame=425, percentage=20)
    assert [block[:2] for block in tool.plan(code).blocks] == [(142, 29), (142, 29), (141, 29)]
    expected = 1 - binom.cdf(29, 171, 0.1) ** 2 * binom.cdf(29, 170, 0.1)
    for channel in (Iid(0.1), GilbertElliott(0.1, 0.9)):
        assert tool.exact_frame_loss(code, Links([channel], 424), 425) == pytest.approx(expected)


def test_wfb_ng_holds_packets_behind_a_gap_until_a_later_block_is_rebuilt():
    # Packets 1 and 4 are message 1 and the repair. The next block ends in slot 7.
    for T, lost in [(3, [1, 2, 3]), (4, [1, 2]), (5, [1])]:
        assert lost_with(*case(WfbNg, T, k=4, m=1), 20, 1, 4) == lost


def test_mode_0_loses_whole_blocks():
    assert lost_with(*speeder(2, 3, 1), 12, 4, 5) == [3, 4]
    assert lost_with(*speeder(2, 3, 1, shards=3), 12, 4, 5) == [3, 4, 5]
