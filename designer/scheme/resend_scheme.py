"""The base class of schemes that send again what was lost. It adds nothing to the one-way ones."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from designer.channels.models import Channel, Markov, Trace
from designer.loss.links import Links
from designer.packets.sizing import PREFERRED_FIELD, Layout, PacketSizes
from designer.resend.path import TwoWayPath
from designer.resend.rules import NEVER, ONE_PACKET, ResendHop, Rules, period_of, rules_of
from designer.scheme.packet_scheme import SeparateRepairs
from designer.scheme.values import Code
from designer.support.arrays import Mask
from designer.support.errors import PluginError

if TYPE_CHECKING:  # these load Numba
    from designer.resend.formula import Outcome
    from designer.resend.nodes import ResendChain
    from designer.resend.sampling import SampledPath

COUNTED_MESSAGES = 10**9
"""The k of its sizes, so that n is the mean number of packets to nine places."""


class ResendScheme(SeparateRepairs):
    """A family of rules for asking and repeating. It competes only where a round trip is known.

    Write `parameters` and `resend_hops`. The core derives the sizes, the loss and the codec.
    """

    _repair_kind = "resend"
    _path: TwoWayPath | None = None
    _outcomes: dict[object, "Outcome | None"]
    _packets: dict[Rules, tuple[float, ...]]

    @abstractmethod
    def resend_hops(self, code: Code) -> Sequence[ResendHop]:
        """The rules of each hop for this `code`, on `self.path`."""

    @property
    def path(self) -> TwoWayPath:
        """The path of the request in hand."""
        if self._path is None:
            raise PluginError(f"{self.name} has no path: it needs --rtt")
        return self._path

    def on_path(self, path: TwoWayPath) -> Self:
        """This scheme on the `path`. The core calls every method on such a copy."""
        bound = copy.copy(self)
        bound._path, bound._outcomes, bound._packets = path, {}, {}
        return bound

    def feedback_bitrate(self, code: Code) -> float:
        """The bits a second on the busiest way back; without a timer, the most that they can be."""
        sizes = (
            (hop.report_bytes + self.path.overhead) / (hop.every or 1) for hop in self.rules(code)
        )
        return 8 * max(sizes) / float(self.path.interval)

    # Derived from those.

    def rules(self, code: Code) -> Rules:
        """`resend_hops`, checked and with the path's own numbers."""
        return rules_of(self.resend_hops(code), self.path, self.delay(code))

    def sampled_on(self, code: Code, channels: Sequence[Channel]) -> "SampledPath":
        """The erasure model of the `code` on these `channels`, with its lost reports."""
        from designer.resend.sampling import SampledPath

        return SampledPath(self.rules(code), channels, self.path.return_loss)

    def mean_packets(self, code: Code) -> tuple[float, ...]:
        """For each hop, the packets that it carries for a message in the long run."""
        if self.path.packets:
            return self.path.packets
        rules, channels = self.rules(code), self.path.channels
        if rules not in self._packets:
            chains = [None if isinstance(c, Trace) else c.markov for c in channels]
            # A queue moves repeats in time, and drops only those of messages that are lost.
            if found := self._outcome(rules, chains):
                self._packets[rules] = found.packets
            else:
                sent = self.sampled_on(code, channels).packets()
                self._packets[rules] = tuple(float(counts.mean()) for counts in sent)
        return self._packets[rules]

    def peak_packets(self, code: Code) -> tuple[float, ...]:
        """For each hop, the packets a slot that 999 of 1000 round trips keep within."""
        from designer.resend.sampling import peak_packets

        sent = self.sampled_on(code, self.path.channels).packets()
        by_hop = zip(self.rules(code), sent, self.mean_packets(code), strict=True)
        return tuple(
            max(mean, min(peak_packets(hop, counts), hop.pace / ONE_PACKET))
            for hop, counts, mean in by_hop
        )

    def sizes(self, code: Code) -> PacketSizes:
        rules, k = self.rules(code), COUNTED_MESSAGES
        # Even a hop that repeats nothing has the headers, so the design is never "no code".
        n = tuple(max(k + 1, round(k * packets)) for packets in self.mean_packets(code))
        field = PREFERRED_FIELD if rules[0].group > 1 else 2
        return PacketSizes(k, n, tuple(8 * hop.header_bytes for hop in rules), field)

    def lost(self, code: Code, erased: Mask) -> Mask:
        """For outages: a slot in erased[hop, slot] loses its packets and its report."""
        from designer.resend.sampling import run_path

        hops, slots = erased.shape
        lost, _ = run_path(self.rules(code), erased, slots, [0] * hops, range(hops))
        return lost[: max(0, slots - code.T)]

    def codec(self, code: Code, layout: Layout) -> "ResendChain":  # type: ignore[override]
        from designer.resend.nodes import resend_chain

        rules = self.rules(code)
        body_bytes = layout.emitted_bytes(0) - rules[0].header_bytes
        return resend_chain(rules, code.T, layout.payload_bytes, body_bytes)

    def code_period(self, code: Code) -> int:
        return period_of(self.rules(code))

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        """A lone outage holds its first message up until a report and a round trip after it."""
        rules = self.rules(code)
        struck = [(hop, length) for hop, length in zip(rules, bursts, strict=True) if length]
        if len(struck) != 1 or any(hop.group > 1 or hop.pace != NEVER for hop in rules):
            return None
        [(hop, length)] = struck
        waits = [hop.every - 1] * (hop.every > 0) + [hop.first_ask] * (hop.first_ask >= 0)
        return length + min(waits, default=NEVER) + hop.round_trip <= hop.deadline

    def exact_loss(self, code: Code, links: Links) -> float | None:
        has_room = all(hop.pace == NEVER for hop in self.rules(code))
        return self.screening_loss(code, links) if has_room else None

    def screening_loss(self, code: Code, links: Links) -> float | None:
        found = self._outcome(self.rules(code), list(map(links.chain, range(len(code.N)))))
        return None if found is None else found.loss

    def _outcome(self, rules: Rules, chains: Sequence[Markov | None]) -> "Outcome | None":
        from designer.resend.formula import outcome

        key = rules, *(part.tobytes() for chain in chains for part in chain or ()), len(chains)
        if key not in self._outcomes:
            self._outcomes[key] = outcome(rules, chains, self.path.return_loss)
        return self._outcomes[key]
