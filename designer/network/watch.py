"""What is wrong with a running link, in words. Each thing is said once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from designer.network.flow import Flow
from designer.network.inlet import Inlet
from designer.network.node import Node
from designer.network.plan import Plan
from designer.network.wire.frames import Framer
from designer.support import units

_WELL_PAST = 2
"""The factor by which a hop must be worse than the design's."""
_LEAST_RUNS, _LEAST_TRANSITS = 20, 100
"""With fewer runs of losses, or packets, chance alone could give that factor."""
_LOSS_OF_NO_NOTE, _DELAY_OF_NO_NOTE = 0.005, 0.01
"""A quiet host adds this much by itself."""
_JITTER_SECONDS = 20.0
"""Over longer, the drift of two clocks would look like jitter."""
_CLOCK_SECONDS = 2.0


class Finding(NamedTuple):
    about: str
    words: str


class Watch:
    """Looks at a node's counts and measurements from time to time."""

    def __init__(self, node: Node, started: float) -> None:
        self._node, self._said = node, set[str]()
        self._jitter_since = started
        self._stall = self._stall_before = 0.0
        self._replays_since: float | None = None

    def note_stall(self, seconds: float) -> None:
        """The node itself was held up for so long, which must not be taken for a hop's jitter."""
        self._stall = max(self._stall, seconds)

    def news(self, now: float) -> list[str]:
        """What has gone wrong and has not been said yet."""
        found = {about: words for about, words in self._findings(now) if about not in self._said}
        self._said |= found.keys()
        return list(found.values())

    def _findings(self, now: float) -> Iterator[Finding]:
        node = self._node
        yield from self._of_programs()
        renews = now - self._jitter_since > _JITTER_SECONDS
        stall = max(self._stall, self._stall_before)
        if renews:
            self._jitter_since, self._stall, self._stall_before = now, 0.0, self._stall
        if any(flow.counts.stale for flow in node.flows):
            yield Finding(
                "pause",
                f"this node was stopped or starved for {_time(stall)}, and dropped what was then "
                "past its deadline.",
            )
        for flow, plan in zip(node.flows, (node.plan, node.return_plan), strict=False):
            yield from _of_round_trip(plan, flow)
            if inlet := flow.inlet:
                yield from _of_refusal(plan, inlet, flow.counts.received)
                yield from self._of_clocks(plan, flow, now)
                yield from _of_loss(plan, inlet, plan.design is node.plan.design)
                yield from _of_jitter(plan, inlet, stall)
                while renews and len(inlet.transits) > _LEAST_TRANSITS // 2:
                    inlet.transits.popleft()

    def _of_programs(self) -> Iterator[Finding]:
        if refused := self._node.longest_refused:
            length, plan = refused
            yield Finding(
                "length",
                f"a datagram of {length:,} bytes is too long for this design's payload of "
                f"{plan.design.payload_bytes:,}, and all such are dropped. Send shorter ones, or "
                f"make a design with --payload {length}.",
            )
        if self._node.stray_replies and self._node.role.name == "destination":
            yield Finding(
                "replies",
                "the program at --to replies, but a destination carries nothing back. For both "
                "ways, use 'designer run client' and 'designer run server'.",
            )

    def _of_clocks(self, plan: Plan, flow: Flow, now: float) -> Iterator[Finding]:
        if plan.secret and flow.counts.replayed and not flow.counts.streams:
            self._replays_since = self._replays_since or now
            if now - self._replays_since >= _CLOCK_SECONDS and flow.counts.replayed > 2:
                yield Finding(
                    "clocks",
                    "packets are dated before this node started, so they are refused as replays. "
                    "If they are your own, set the clocks of both hosts.",
                )


def _of_refusal(plan: Plan, inlet: Inlet, received: int) -> Iterator[Finding]:
    datagram, inlet.refused = inlet.refused, None
    if datagram is None:
        return
    if inlet.framer.is_first_version(datagram):
        yield Finding(
            "version",
            "the node before runs an older version of designer, whose framing this one cannot "
            "read. Upgrade every node of the path; the design file and the key stay as they are.",
        )
    elif plan.secret and _is_sound(plan, inlet.hop, b"", datagram):
        yield Finding(
            "key", "the node before has no key, so its packets are refused. Give it --key-file."
        )
    elif hops := [hop for hop in range(plan.hops) if _is_sound(plan, hop, plan.secret, datagram)]:
        yield Finding(
            "hop",
            f"packets of hop {hops[0] + 1} come here, where hop {inlet.hop + 1} ends. "
            f"This design needs {plan.hops - 1} relay{'s' * (plan.hops != 2)}: "
            "check each node's --to and --hop.",
        )
    else:
        same = "--return-design" if plan.is_return else "design file"
        unless = "If it came from one of your nodes, give" if received else "Give"
        yield Finding(
            f"refused {same}",
            "a packet was refused: it is of another design or key, or damaged. "
            f"{unless} every node the same {same} and --key-file.",
        )


def _is_sound(plan: Plan, hop: int, secret: bytes, datagram: bytes) -> bool:
    lengths = plan.layout.emitted_lengths(hop)
    return bool(
        Framer(plan.identity(hop), lengths, plan.message_bytes, secret).unpack(datagram, 0.0)
    )


def _of_loss(plan: Plan, inlet: Inlet, is_shared: bool) -> Iterator[Finding]:
    frames, lost, runs = inlet.losses.recent()
    losses = plan.design.request["loss"]
    # One design for both ways describes the hops in the order of the way out.
    hop = plan.hops - 1 - inlet.hop if plan.is_return and is_shared else inlet.hop
    if runs < _LEAST_RUNS or lost / frames <= _WELL_PAST * losses[hop] + _LOSS_OF_NO_NOTE:
        return
    share, burst = lost / frames, lost / runs
    options = "--loss " + _with([_percent(loss) for loss in losses], hop, _percent(share))
    if burst * (1 - share) > 1.5:  # independent losses have a mean burst of 1 / (1 - share)
        options += f" --burst {burst:.2g}"
    yield Finding(
        f"loss {plan.is_return}",
        f"{_hop_name(plan, hop)} loses {_percent(share)} of packets, but the design is for "
        f"{_percent(losses[hop])}. Run 'designer recommend' again with {options}.",
    )


def _of_jitter(plan: Plan, inlet: Inlet, stall: float) -> Iterator[Finding]:
    if len(inlet.transits) < _LEAST_TRANSITS:
        return
    least, high = np.percentile(np.fromiter(inlet.transits, float), [0, 99])
    jitter, planned = float(high - least), plan.jitters[inlet.hop]
    if jitter - stall > _WELL_PAST * planned + max(_DELAY_OF_NO_NOTE, plan.budget / 10):
        options = _with(list(map(_time, plan.jitters)), inlet.hop, _time(jitter))
        yield Finding(
            f"jitter {plan.is_return}",
            f"{_hop_name(plan, inlet.hop)} has a jitter of {_time(jitter)}, but the design allows "
            f"for {_time(planned) if planned else 'none'}, so datagrams may be late. "
            f"Run 'designer recommend' again with --jitter {options}.",
        )


def _of_round_trip(plan: Plan, flow: Flow) -> Iterator[Finding]:
    """It matters once it costs a round of repair."""
    if not (plan.rules and flow.round_trip):
        return
    hop = flow.inlet.hop + 1 if flow.inlet else 0
    rules, measured = plan.rules[hop], flow.round_trip - _DELAY_OF_NO_NOTE
    costs_a_round = measured * (rules.deadline // rules.round_trip) > plan.delay
    if costs_a_round and not plan.is_return and flow.counts.received >= _LEAST_TRANSITS:
        planned = plan.design.request["rtt"]
        yield Finding(
            "round trip",
            f"hop {hop + 1} has a round trip of {_time(flow.round_trip)}, but the design is for "
            f"{planned[hop]}. Run 'designer recommend' again with "
            f"--rtt {_with(planned, hop, _time(flow.round_trip))}.",
        )


def _hop_name(plan: Plan, hop: int) -> str:
    name = f"hop {hop + 1}" if plan.hops > 1 else "the hop"
    return f"on the way back, {name}" if plan.is_return else name


def _with(values: Sequence[str], hop: int, value: str) -> str:
    return ",".join([*values[:hop], value, *values[hop + 1 :]])


def _percent(share: float) -> str:
    return units.percent(float(f"{share:.2g}"))


def _time(seconds: float) -> str:
    return units.time_text(seconds, 2)
