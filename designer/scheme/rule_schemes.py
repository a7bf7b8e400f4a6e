"""Base classes for schemes whose losses follow from a few rules."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from designer.loss.links import Links
from designer.loss.rules import DiagonalRule, Rule, most_hit
from designer.packets.nodes import Chain
from designer.packets.sizing import Layout, Sizes, min_field_size
from designer.scheme.contract import Scheme
from designer.scheme.values import Code, HopFormat
from designer.support.arrays import Mask

_FLAGS = "Bit j is set if the relay lost the message that it encoded offsets[j] slots ago."


class RuleScheme(Scheme):
    """Gives the erasure model, the exact loss and the lower bound from one list of rules."""

    @abstractmethod
    def rules(self, code: Code) -> Sequence[Rule]:
        """A message is lost when any of these fires. No two may share a hop."""

    def lost(self, code: Code, erased: Mask) -> Mask:
        first, *others = self.rules(code)
        lost = first.fires(erased)
        for rule in others:
            lost |= rule.fires(erased)
        return lost[: max(0, erased.shape[1] - code.T)]

    def exact_loss(self, code: Code, links: Links) -> float | None:
        return links.exact(self.rules(code))

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        return links.at_least(self.rules(code))

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        verdict: bool | None = True
        for rule in self.rules(code):
            hits = [most_hit(rule.offsets, bursts[hop]) for hop in rule.hops]
            if max(hits) > rule.tolerated:
                return False
            if sum(hits) > rule.tolerated:
                verdict = None  # the bursts may not all find that many symbols at once
        return verdict


class DiagonalScheme(RuleScheme):
    """A path cut into segments, each with a diagonal code. The rules give everything else too."""

    @abstractmethod
    def rules(self, code: Code) -> Sequence[DiagonalRule]:
        """The segments in order. Offsets start at 0; a shift is when the segment begins."""

    def sizes(self, code: Code) -> Sizes:
        segments = self.rules(code)
        codes = [(len(segment.offsets), segment.k) for segment in segments]
        k = math.lcm(*[segment.k for segment in segments])
        n: list[int] = []
        header_bits: list[int] = []
        for segment, (length, dimension) in zip(segments, codes, strict=True):
            header_bits += [length - dimension + 1 if n else 0] * len(segment.hops)
            n += [length * k // dimension] * len(segment.hops)
        return Sizes(k, tuple(n), tuple(header_bits), min_field_size(*codes))

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer.coding import diagonal_chain

        return diagonal_chain(self.rules(code), layout, code.T)

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        k = self.sizes(code).k
        formats = []
        for segment in self.rules(code):
            header = _FLAGS if segment.hops[0] else ""
            hop = HopFormat.diagonal(segment.offsets, segment.k, k // segment.k, header)
            formats.append(replace(hop, numbers={**hop.numbers, "shift": segment.shift}))
            formats += [HopFormat("copy", "The packet of the hop before.")] * len(segment.hops[1:])
        return formats
