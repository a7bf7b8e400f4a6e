"""Requests in an engineer's units: bit rates, frames and milliseconds."""

import inspect
import re
from fractions import Fraction

import numpy as np
import pytest

from designer import DesignerWarning, InputError, Request
from designer.channels.models import Iid, Trace
from designer.channels.specs import parse_channel
from designer.design.file.schema import ResolvedRequest
from designer.packets.budget import Budget, Misfit
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.problem import path
from designer.problem.request import OPTIONS
from designer.problem.resolved import resolve
from designer.scheme import PacketSizes


def problem(**options):
    return resolve(Request(**options))


@pytest.mark.parametrize("bitrate", ["9.6M", "9600k", "9.6Mbit/s", "9.6 Mbps", 9_600_000, 9.6e6])
def test_a_bit_rate_gives_the_interval(bitrate):
    found = problem(bitrate=bitrate, latency="100ms")
    assert (found.traffic.interval, found.T) == (Fraction(1, 1000), 100)
    assert found.fingerprint() == problem(pps=1000, latency="0.1s").fingerprint()


def test_a_stream_has_the_defaults_of_an_ip_network():
    found = problem(pps=50, T=5)
    budget = found.budget
    assert (budget.payload, budget.overhead, budget.max_bytes) == (1200, 28, 1500)
    assert (found.channels, found.repair) == ((Iid(0.05),), "any")
    assert problem(pps=50, T=5, loss="1%").hops == 1
    assert problem(pps=50, T=5, loss="1%,2%,3%").hops == 3


def test_any_other_request_keeps_one_packet_a_slot():
    found = problem(interval="20ms", latency="100ms", loss="1%")
    assert (found.hops, found.repair, found.budget.framed) == (2, "inside", False)
    assert "block" not in found.schemes


def test_frames_are_whole_messages_and_one_is_the_default_budget():
    found = problem(bitrate="50M", fps=60, payload=1392, max_frame_loss="1%")
    # 50e6 / 60 / 8 / 1392 is 74.8.
    assert (found.traffic.frame, found.T) == (75, 75)
    assert found.traffic.interval == Fraction(1, 60 * 75)
    assert (found.max_loss, found.max_frame_loss) == (None, 0.01)


def test_a_burst_in_time_belongs_to_the_clock():
    (timed,) = problem(pps=100, T=9, loss="2%", burst="30ms").channels
    (counted,) = problem(pps=100, T=9, loss="2%", burst=3).channels
    assert (timed.p, timed.r) == pytest.approx((counted.p, counted.r))
    assert (timed.by_slot, counted.by_slot) == (True, False)
    assert parse_channel(timed.spec).by_slot


def test_an_outage_shorter_than_a_slot_hits_slots_independently():
    (channel,) = problem(pps=1, T=0, loss="5%", burst="30ms").channels
    assert (channel.p, 1 - channel.r) == pytest.approx((0.05, 0.05))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bitrate": "10MB/s", "T": 3}, "counts bytes"),
        ({"bitrate": "fast", "T": 3}, "such as 64k"),
        ({"bitrate": "0M", "T": 3}, "such as 64k"),
        ({"bitrate": "1M", "pps": 50, "payload": 100, "T": 3}, "contradict"),
        ({"bitrate": "1M"}, "delay budget is missing"),
        ({"fps": 60}, "Give --bitrate"),
        ({"pps": 50, "T": 3, "max_frame_loss": "1%"}, "needs frames"),
        ({"T": 3, "burst": "30ms"}, "needs the packet rate"),
        ({"T": 3, "max_extra": "20"}, "Write 20%"),
        ({"T": 501}, "With --repair packets"),
        ({"T": 10_001, "repair": "packets"}, "10,000"),
        ({"T": 3, "scheme": "forward", "repair": "packets"}, "leaves out forward"),
        ({"T": 3, "tool": "forward"}, "Give --scheme forward"),
        ({"T": 3, "setting": "-f 2:1"}, "designer evaluate TOOL"),
    ],
)
def test_an_unclear_request_is_told_the_fix(options, words):
    with pytest.raises(InputError, match=words):
        problem(**options)


def test_the_latency_that_is_offered_is_accepted():
    with pytest.raises(InputError) as refusal:
        problem(bitrate="1G", latency="1s")
    offered = re.search(r"--latency (\S+) or less", str(refusal.value))[1]
    assert 9900 < problem(bitrate="1G", latency=offered).T <= 10_000


def test_extra_bandwidth_counts_every_packets_headers():
    twenty_and_ten = PacketSizes(20, (30,), (64,), 256, own_header_bits=(16,))
    budget = Budget(1500, 1200, 28, max_extra=0.52)
    layout = budget.fit(twenty_and_ten)
    sent = 20 * (1200 + 2 + 28) + 10 * (1200 + 8 + 28)
    assert layout.packet_bytes == 1236
    assert layout.effective_rate == pytest.approx(20 * 1200 / sent)
    assert budget.extra(layout) == pytest.approx(sent / (20 * 1228) - 1)
    assert Budget(1500, 1200, 28, max_extra=0.5).fit(twenty_and_ten) is Misfit.EXTRA


def test_a_stream_counts_the_framing_unless_it_needs_no_code():
    budget = problem(pps=50, T=5).budget
    coded, uncoded = (budget.fit(PacketSizes(4, (n,), (0,), 2)) for n in (5, 4))
    assert coded.packet_bytes == 1228 + HEADER_BYTES + LENGTH_BYTES
    assert (uncoded.packet_bytes, budget.extra(uncoded)) == (1228, 0)


def test_a_trace_at_another_pace_gets_a_warning(monkeypatch, recwarn):
    monkeypatch.setattr(
        path, "parse_channel", lambda _: Trace(np.zeros(9, bool), "ping.txt", spacing=1.0)
    )
    problem(T=3, pps=1.2, trace="ping.txt")
    assert not recwarn
    with pytest.warns(DesignerWarning, match="a packet every 1s, but this stream one every 20ms"):
        problem(T=3, pps=50, trace="ping.txt")


def test_every_option_is_explained_and_kept_in_a_design_file():
    assert [name for name in OPTIONS if f"\n    {name}: " not in inspect.getdoc(Request)] == []
    assert problem(T=3).as_dict().keys() == ResolvedRequest.model_fields.keys()
