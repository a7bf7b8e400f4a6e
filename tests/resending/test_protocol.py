"""The codec, the erasure model and the formula of resending, each held to another method."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import designer
from designer.channels.models import GilbertElliott, Iid
from designer.loss.draw import draw_erasures
from designer.resend import nodes
from designer.resend.formula import outcome
from designer.resend.rules import rules_of
from designer.resend.sampling import SampledPath
from designer.scheme import Budget, Code, ResendHop, ResendScheme, TwoWayPath
from designer.testing import assert_conforms
from designer.verify.resending import disagreement

OUTAGES = GilbertElliott(0.03, 0.2, by_slot=True)
SPELLS = GilbertElliott(0.05, 0.2, 0.7, 0.05, by_slot=True)


def path_of(round_trips, **more):
    """One slot is a second, and a message has 9 bytes."""
    rtt = tuple(map(Fraction, round_trips))
    return TwoWayPath(rtt=rtt, interval=Fraction(1), message_bytes=9, **more)


class Given(ResendScheme):
    name = "given"

    def __init__(self, hops):
        self._hops = hops

    def resend_hops(self, code):
        return self._hops


def fault_of(hops, round_trips, T, **more):
    scheme = Given(hops).on_path(path_of(round_trips, packets=(1.1,) * len(hops), **more))
    code = Code(T, (0,) * len(hops), {})
    return disagreement(scheme, code, Budget(100, 9).fit(scheme.sizes(code)), seed=0)


any_hop = st.builds(
    ResendHop,
    every=st.integers(0, 4),
    first_ask=st.none() | st.integers(0, 3),
    again=st.integers(0, 5),
    most_asks=st.integers(1, 4),
    hold_off=st.none() | st.integers(0, 8),
    copies=st.integers(1, 3),
    copies_from=st.integers(0, 12),
)
with_spares = st.builds(
    ResendHop, every=st.integers(1, 3), group=st.integers(2, 9), spares=st.integers(0, 25)
)


@pytest.mark.thorough
@settings(max_examples=40)
@given(
    first=any_hop | with_spares,
    later=st.lists(any_hop, max_size=2),
    round_trips=st.lists(st.integers(1, 7), min_size=3, max_size=3),
    T=st.integers(0, 24),
    link_rate=st.sampled_from([None, 88, 130, 200]),
    return_loss=st.sampled_from([None, 0.4]),
)
def test_the_codec_equals_the_model(first, later, round_trips, T, link_rate, return_loss):
    hops = [first, *later]
    back = return_loss and (return_loss,) * len(hops)
    assert not fault_of(hops, round_trips[: len(hops)], T, link_rate=link_rate, return_loss=back)


@settings(max_examples=40)
@given(hops=st.lists(any_hop, min_size=2, max_size=2), T=st.integers(0, 16), data=st.data())
def test_the_rule_for_a_lone_outage_is_what_the_model_does_at_every_start(hops, T, data):
    scheme, code = Given(hops).on_path(path_of([2, 5])), Code(T, (0, 0), {})
    hop, length = data.draw(st.integers(0, 1)), data.draw(st.integers(1, T + 1))
    outages = np.zeros((12, 2, 14 + 3 * T), bool)
    for start in range(12):
        outages[start, hop, start : start + length] = True
    is_corrected = not any(scheme.lost(code, erased).any() for erased in outages)
    assert scheme.survives(code, [length * (hop == h) for h in (0, 1)]) == is_corrected


def test_that_check_finds_a_codec_that_ignores_reports(monkeypatch):
    monkeypatch.setattr(nodes.Sender, "_repeat", lambda self, number: None)
    assert "differ on message" in fault_of([ResendHop()], [3], 10)


def test_that_check_finds_wrong_bytes(monkeypatch):
    monkeypatch.setattr(nodes.BlockCode, "decode", lambda self, block: [b"?" * 9] * self.k)
    assert "wrong bytes" in fault_of([ResendHop(group=4, spares=10)], [3], 10)


@pytest.mark.thorough
def test_a_tool_that_resends_conforms():
    assert_conforms("rist")


def test_a_plugin_with_unsound_rules_is_told():
    class Unsound(ResendScheme):
        name = "unsound"

        def resend_hops(self, code):
            return [ResendHop(copies=0)] * len(code.N)

    with pytest.raises(AssertionError, match="1 or more copies"):
        assert_conforms(Unsound)


def test_one_loss_by_hand():
    """The bytes are those of docs/resending.md."""
    rules = rules_of([ResendHop()], path_of([2]), 4)
    source, _, destination = nodes.resend_chain(rules, 4, 1, 1)
    assert source.send(b"a") == [b"\0a"]
    assert destination.receive([b"\0a"]) == (None, b"\0\0\0")
    assert source.send(b"b") == [b"\0b"]
    assert destination.receive([]) == (None, b"\0\1\1")
    assert destination.receive(source.send(b"c", b"\0\0\0")) == (None, b"\0\2\2")
    assert source.send(b"d", b"\0\1\1") == [b"\0d", b"\2b"]
    assert destination.receive([b"\0d", b"\2b"]) == (None, b"\0\3\0")
    # That report was made before the repeat could arrive.
    assert source.send(b"e", b"\0\2\2") == [b"\0e"]
    assert [destination.receive([])[0] for _ in range(5)] == [b"a", b"b", b"c", b"d", None]


@given(st.lists(st.binary(min_size=3, max_size=5), max_size=40))
def test_stray_bytes_upset_no_node(strays):
    rules = rules_of([ResendHop(group=3, spares=10)], path_of([2]), 8)
    source, _, destination = nodes.resend_chain(rules, 8, 2, 2)
    for stray in strays:
        assert source.send(b"ab", stray)[0] == b"\0\0ab"
        destination.receive([stray, None])
    with pytest.raises(designer.InputError, match="2 bytes"):
        source.send(b"abc")


def formula(hops, round_trips, T, channels, return_loss=None):
    rules = rules_of(hops, path_of(round_trips), T)
    return outcome(rules, [channel.markov for channel in channels], return_loss)


@pytest.mark.parametrize(("T", "copies", "sent"), [(9, 1, 0), (10, 1, 1), (39, 1, 3), (29, 4, 5)])
def test_with_lossless_reports_every_copy_divides_the_loss_by_p(T, copies, sent):
    hop = ResendHop(copies=copies, copies_from=20)
    assert formula([hop], [10], T, [Iid(0.05)], [0]).loss == pytest.approx(0.05 ** (1 + sent))


def test_with_time_enough_the_cost_is_the_least_that_any_scheme_can_have():
    found = formula([ResendHop(every=3)] * 2, [4, 7], 900, [Iid(0.1), Iid(0.2)])
    assert found.packets == pytest.approx((1 / 0.9, 1 / 0.8))
    assert 0 < found.loss < 1e-30


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("hops", "round_trips", "T", "channels", "return_loss"),
    [
        ([ResendHop(every=3, copies=2, copies_from=9)], [4], 13, [Iid(0.3)], None),
        ([ResendHop(every=2)] * 3, [3, 1, 4], 14, [Iid(0.2), OUTAGES, SPELLS], None),
        ([ResendHop(every=2, copies=2)] * 2, [3, 5], 11, [OUTAGES, SPELLS], [0.3, 0.1]),
        ([ResendHop(every=2, group=6, spares=5)], [8], 17, [Iid(0.2)], None),
        ([ResendHop(group=9, spares=10), ResendHop()], [4, 2], 10, [Iid(0.25)] * 2, [0.5, 0.5]),
        ([ResendHop(first_ask=0, every=3)], [6], 16, [Iid(0.3)], None),
        ([ResendHop(first_ask=0, every=3)], [6], 16, [OUTAGES], None),
        ([ResendHop(first_ask=2, every=0, again=7, most_asks=2)], [6], 30, [SPELLS], None),
    ],
)
def test_the_formula_agrees_with_a_long_run(hops, round_trips, T, channels, return_loss):
    sampled = SampledPath(rules_of(hops, path_of(round_trips), T), channels, return_loss)
    slots = 2_000_000
    erased = draw_erasures(sampled.channels, sampled.schedules, slots, np.random.default_rng(0))
    lost, sent = sampled.run(erased, slots)
    found = formula(hops, round_trips, T, channels, return_loss)
    for figure, counts in zip([found.loss, *found.packets], [lost, *sent], strict=True):
        blocks = counts.reshape(100, -1).mean(axis=1)
        error = blocks.std() / 10
        assert error < 0.02 * figure
        assert abs(blocks.mean() - figure) < 4 * error + T / slots


def test_a_queue_keeps_every_round_trip_within_the_link_rate():
    def busiest(link_rate):
        rules = rules_of([ResendHop()], path_of([10], link_rate=link_rate), 60)
        sent = SampledPath(rules, [GilbertElliott(0.002, 0.05)], None).packets()[0]
        return np.convolve(sent, np.ones(10)).max()

    # A packet has 80 bits, so 120 bit/s are 15 packets in a round trip of 10 s.
    assert busiest(120) == 15
    assert busiest(None) > 50
