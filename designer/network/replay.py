"""What real traffic would lose and cost: its datagrams through the nodes, on a virtual clock."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from designer.channels.models import Channel, Iid, acts_by_slot
from designer.network.plan import Plan
from designer.network.virtual import START, VirtualPath
from designer.support import units
from designer.support.arrays import Floats, Ints, Mask

_CHUNK = 4096
_NUMBER_BYTES = 4
_DRAINING = 3
"""After the last datagram, the path runs for so many delay budgets."""


@dataclass
class Replay:
    """What befell the datagrams that were sent.

    Attributes:
        failed: For each, whether it was lost, late or too long.
        late: Those that came out after the delay budget.
        too_long: Those that the design has no room for.
        wrong: Those that came out with other bytes, or twice.
        packets: Those on the hop that carried the most.
        wire_bytes: The bytes on the hop that carried the most, with the transport's headers.
        longest_delay: Of any that came out, less the path's own delay.
        erased: For each hop, the fate of each packet.
    """

    failed: Mask
    late: int = 0
    too_long: int = 0
    wrong: int = 0
    packets: int = 0
    wire_bytes: int = 0
    longest_delay: float = 0.0
    erased: list[Mask] = field(default_factory=list)


class _Fates:
    """One channel's erasures: by the packet, or by the time if it loses whole slots."""

    def __init__(self, channel: Channel, interval: float, rng: np.random.Generator) -> None:
        self._masks, self._interval = channel.stream(_CHUNK, rng), interval
        self._by_packet: Iterator[bool] = chain.from_iterable(mask.tolist() for mask in self._masks)
        self._by_slot, self._end, self._mask = acts_by_slot(channel), 0, np.zeros(0, bool)

    def is_lost(self, now: float) -> bool:
        if not self._by_slot:
            return next(self._by_packet)
        slot = round((now - START) / self._interval)
        while slot >= self._end:
            self._mask, self._end = next(self._masks), self._end + _CHUNK
        return bool(self._mask[slot % _CHUNK])


class _Link:
    def __init__(self, fates: _Fates, delay: float, jitter: float, draw: random.Random) -> None:
        self._fates, self._delay, self._jitter, self._draw = fates, delay, jitter, draw
        self.erased, self.bytes = bytearray(), 0

    def __call__(self, datagram: bytes, now: float) -> Sequence[float]:
        self.bytes += len(datagram)
        self.erased.append(is_lost := self._fates.is_lost(now))
        return () if is_lost else (self._delay + self._jitter * self._draw.random(),)


def replay(
    plan: Plan,
    channels: Sequence[Channel],
    jitters: Sequence[float],
    times: Floats,
    lengths: Ints,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    stop: Callable[[], bool] = lambda: False,
) -> Replay:
    """Send random datagrams from a source to a destination that holds none back.

    Args:
        plan: The design.
        channels: The hops.
        jitters: For each hop, the seconds up to which each packet is delayed, evenly at random.
        times: When each datagram is sent, in seconds from the first.
        lengths: Its bytes.
        seed: The root of the erasures, the delays and the bytes.
        progress: Is told now and then how many have been sent.
        stop: Is asked now and then whether to end early, with the figures so far.
    """
    path, draw = VirtualPath(plan, bare=plan.has_no_room), random.Random(seed)
    links, propagation = _connect(path, channels, jitters, seed)
    outcome = Replay(np.ones(len(times), bool))
    on_time = plan.budget + plan.grace
    under_way: dict[bytes, list[int]] = {}

    def deliver(datagram: bytes, sender: int | None) -> None:
        if not (numbers := under_way.get(datagram)):
            outcome.wrong += 1
            return
        number = numbers.pop(0)
        if not numbers:
            del under_way[datagram]
        delay = float(path.now - START - times[number] - propagation)
        outcome.failed[number] = delay > on_time
        outcome.late += delay > on_time
        outcome.longest_delay = max(outcome.longest_delay, delay)

    path.on_delivery, sent = deliver, 0
    for time, length in zip(times.tolist(), lengths.tolist(), strict=True):
        if sent % 1024 == 1023:
            progress(sent)
            if stop():
                break
        path.wait(max(0.0, START + time - path.now))
        # The number comes first, so that even the shortest datagrams differ from their neighbours.
        datagram = (sent.to_bytes(_NUMBER_BYTES, "little") + draw.randbytes(length))[:length]
        if length > plan.design.payload_bytes:
            outcome.too_long += 1
        else:
            under_way.setdefault(datagram, []).append(sent)
            path.send(datagram)
        sent += 1
    path.wait(_DRAINING * (on_time + sum(jitters)) + propagation)
    overhead = plan.wire_bytes - plan.longest_datagram
    outcome.failed = outcome.failed[:sent]
    outcome.packets = max(len(link.erased) for link in links)
    outcome.wire_bytes = max(link.bytes + overhead * len(link.erased) for link in links)
    outcome.erased = [np.frombuffer(link.erased, bool) for link in links]
    return outcome


def _connect(
    path: VirtualPath, channels: Sequence[Channel], jitters: Sequence[float], seed: int
) -> tuple[list[_Link], float]:
    """Gives the links of the way out, and their own delay."""
    plan, rng, draw = path.plan, np.random.default_rng(seed), random.Random(seed + 1)
    request = plan.design.request
    delays = [float(units.duration(text, "--rtt")) / 2 for text in request.get("rtt") or ()]
    delays = delays or [0.0] * plan.hops
    links = []
    for hop, channel in enumerate(channels):
        out = _Fates(channel, plan.interval, rng)
        if return_loss := request.get("return_loss"):
            back = _Fates(Iid(return_loss[hop]), plan.interval, rng)
        else:  # an outage takes both ways
            back = out if acts_by_slot(channel) else _Fates(channel, plan.interval, rng)
        links.append(_Link(out, delays[hop], jitters[hop], draw))
        path.links[hop], path.return_links[hop] = links[-1], _Link(back, delays[hop], 0.0, draw)
    return links, sum(delays)
