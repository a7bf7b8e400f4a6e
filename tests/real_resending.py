"""SRT and librist on loopback, in real time, through a hop that delays and drops both ways."""

import contextlib
import time
from typing import NamedTuple

import numpy as np

import designer
import loopback
from designer.channels.models import acts_by_slot
from designer.channels.specs import parse_channel
from loopback import HOST, Collector, TwoWayProxy, running, wait_until, wait_until_read

PAYLOAD = 1316
PPS = 500
PROGRAMS = {"srt": ("srt-live-transmit",), "rist": ("ristsender", "ristreceiver")}

_CALM = 2 * PPS
"""Messages without loss at each end, in which the programs learn the round trip and finish."""
_DROPPED_BUFFER = 25
"""librist 0.2.7 at times drops all that it holds. Scattered loss never takes so many in a row."""


class Figures(NamedTuple):
    """Shares of the messages."""

    loss: float
    repeats: float


def modelled(tool, setting, **path):
    """The design for this setting, and its figures."""
    request = designer.Request(setting=setting, pps=PPS, payload=PAYLOAD, **path)
    design = designer.evaluate(tool, request)
    return design, Figures(design.loss.value, design.n[0] / design.k - 1)


class _Hop:
    """Loses as the design's channel does, by packet or by the clock, between the calm ends."""

    def __init__(self, design, messages, seed):
        self._channel = parse_channel(design.request["channel"][0])
        self._rng = np.random.default_rng(seed)
        self._out = next(self._channel.stream(messages, self._rng))
        self._messages = messages
        self.slot = -1
        self.replies = self.packets = 0
        self._first_lost = {}

    def drops(self, datagram, is_reply):
        self.replies += is_reply
        is_lost = 0 <= self.slot < self._messages and self._is_lost()
        if len(datagram) > PAYLOAD and 0 <= (number := _number(datagram)) < self._messages:
            self.packets += 1
            self._first_lost.setdefault(number, is_lost)
        return is_lost

    def _is_lost(self):
        if acts_by_slot(self._channel):
            return self._out[self.slot]
        return self._rng.random() < self._channel.loss

    @property
    def excess(self):
        """The messages whose first packet was dropped, over the channel's average."""
        return sum(self._first_lost.values()) / self._messages / self._channel.loss


def measured(design, messages, seed=0):
    """What the program does with the design's setting, on the design's path.

    Both figures are scaled to the path's average loss, from that which the run happened to have.
    """
    hop, rtt = _Hop(design, messages, seed), float(design.request["rtt"][0].removesuffix("ms"))
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Collector())
        inlet, listener = loopback.free_ports(2)
        proxy = stack.enter_context(TwoWayProxy(listener, rtt / 1000, hop.drops))
        receiver, sender = _commands(design, inlet, proxy.port, listener, out.port)
        stack.enter_context(running(*receiver))
        wait_until_read(listener)
        stack.enter_context(running(*sender))
        wait_until_read(inlet)
        wait_until(lambda: hop.replies > 2, "the connection")
        with loopback.udp_socket() as source:
            start = time.monotonic() + _CALM / PPS
            for hop.slot in range(-_CALM, messages + _CALM):
                time.sleep(max(0, start + hop.slot / PPS - time.monotonic()))
                source.sendto(hop.slot.to_bytes(4, signed=True).rjust(PAYLOAD), (HOST, inlet))
        wait_until(lambda: out.datagrams and _number(out.datagrams[-1]) >= messages, "the end")
    is_lost = ~np.isin(np.arange(messages), list(map(_number, out.datagrams)))
    if design.scheme == "rist":
        edges = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)).reshape(-1, 2)
        dropped = [np.arange(*run) for run in edges if run[1] - run[0] > _DROPPED_BUFFER]
        is_lost = np.delete(is_lost, np.concatenate([np.zeros(0, int), *dropped]))
    return Figures(is_lost.mean() / hop.excess, (hop.packets / messages - 1) / hop.excess)


def _number(datagram):
    return int.from_bytes(datagram[-4:], signed=True)


def _commands(design, inlet, proxy, listener, out):
    def address(host, port):
        return design.setting.replace("HOST:PORT", f"{host}:{port}")

    if design.scheme == "srt":
        transmit = "srt-live-transmit", f"-chunk:{PAYLOAD}", "-autoreconnect:no"
        listening = address(HOST, listener) + f"&mode=listener&adapter={HOST}"
        return (
            (*transmit, listening, f"udp://{HOST}:{out}"),
            (*transmit, f"udp://{HOST}:{inlet}", address(HOST, proxy) + "&mode=caller"),
        )
    return (
        ("ristreceiver", "-i", address(f"@{HOST}", listener), "-o", f"udp://{HOST}:{out}"),
        ("ristsender", "-i", f"udp://@{HOST}:{inlet}", "-o", address(HOST, proxy)),
    )
