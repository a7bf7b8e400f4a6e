import contextlib
import dataclasses
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from designer import InputError, Request
from designer.channels.models import GilbertElliott, Iid
from designer.channels.specs import parse_channel
from designer.problem.resolved import resolve
from designer.support import units


@pytest.mark.parametrize(
    ("latency", "interval", "propagation", "T"),
    [
        ("150ms", "10ms", "40ms", 11),
        ("0.3s", "0.1s", None, 3),  # 0.3 / 0.1 is 2.999... in floats
        ("159ms", "20 ms", None, 7),
        ("1ms", "250us", "0", 4),
        ("40ms", "10ms", "40ms", 0),
    ],
)
def test_time_becomes_slots(latency, interval, propagation, T):
    assert resolve(Request(latency=latency, interval=interval, propagation=propagation)).T == T


def test_default_path_and_its_assumptions():
    problem = resolve(Request(T=11))
    assert problem.channels == (Iid(0.05), Iid(0.08))
    assert problem.max_loss == 1e-3
    for option in "--loss", "--hops", "--burst", "--max-loss", "--max-bytes", "--payload":
        assert any(option in line for line in problem.assumptions.values())


@pytest.mark.parametrize(
    ("options", "losses"),
    [
        ({"hops": 4}, [0.05, 0.08, 0.05, 0.05]),
        ({"loss": "1%"}, [0.01, 0.01]),
        ({"loss": "1%", "N": "1,2,3"}, [0.01] * 3),
        ({"N": 4}, [0.05]),
        ({"channel": "iid:2%"}, [0.02]),
        ({"burst": "3,2,2"}, [0.05, 0.08, 0.05]),
    ],
)
def test_hops_follow_the_lists(options, losses):
    channels = resolve(Request(T=11, **options)).channels
    assert [channel.loss for channel in channels] == pytest.approx(losses)


@pytest.mark.parametrize("options", [{"N": "1,1"}, {"objective": "loss"}])
def test_no_loss_limit_is_assumed_beside_another_aim(options):
    assert resolve(Request(T=11, **options)).max_loss is None


def test_burst_gives_the_gilbert_channel():
    (channel,) = resolve(Request(T=5, hops=1, loss=Fraction(1, 51), burst=2)).channels
    assert (channel.p, channel.r) == pytest.approx((0.01, 0.5))


def test_a_bare_five_is_refused_with_both_spellings():
    with pytest.raises(InputError, match=r"5% or 0\.05"):
        Request(T=11, loss="5")


def test_a_request_can_be_copied_with_a_change():
    request = Request(latency="1s", interval="20ms", loss="5%,8%", scheme="subset", min_rate="2/3")
    assert dataclasses.replace(request, seed=1).given() == request.given() | {"seed": 1}


@pytest.mark.parametrize("channel", [Iid(1e-7), GilbertElliott(0.01, 0.5, 0.9, 0.001)])
def test_a_channel_is_read_back_from_its_spec(channel):
    assert parse_channel(channel.spec) == channel


NEARLY_VALID = st.text("0123456789.,%e+-/:msu geid_٣", max_size=14)
ANYTHING = st.recursive(
    NEARLY_VALID | st.text() | st.floats() | st.integers() | st.booleans() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


@pytest.mark.thorough
@pytest.mark.parametrize("name", [f.name for f in dataclasses.fields(Request) if f.name != "trace"])
@given(value=ANYTHING)
@example(value="1e999")
@example(value="1e999ms")
@example(value="9" * 5000)
@example(value=[])
def test_any_value_is_taken_or_refused_in_one_line(name, value):
    message = "accepted"
    try:
        assert 1 <= resolve(Request(**{"T": 5, name: value})).hops <= 16
    except InputError as error:
        message = str(error)
    assert "\n" not in message
    assert len(message) < 300


@given(NEARLY_VALID)
def test_a_share_that_is_accepted_is_a_share(text):
    with contextlib.suppress(InputError):
        assert 0 <= units.share(text, "--loss") <= 1
