"""Base classes for schemes whose losses follow from a few rules."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from designer.loss.links import Links
from designer.loss.rules import DiagonalRule, Rule, most_hit
from designer.packets.nodes import Chain
from designer.packets.sizing import Layout, Sizes, min_field_size
from designer.scheme.contract import Scheme
from designer.scheme.diagonal_words import path_in_words
from designer.scheme.values import Code, DiagramRows, HopFormat, Traffic
from designer.support.arrays import Mask

_FLAGS = "Bit j is set if the relay lost the message that it encoded offsets[j] slots ago."


class RuleScheme(Scheme):
    """Gives the erasure model, the exact loss and the lower bound from one list of rules.

    Write `rules`, `sizes` and `codec`. A `WindowRule` loses a message when too many slots of a
    window are erased; a `DiagonalRule` when its own packet is erased too.
    """

    @abstractmethod
    def rules(self, code: Code) -> Sequence[Rule]:
        """The ways in which the `code` loses a message. Any one will do; no two may share a hop."""

    def code_period(self, code: Code) -> int | None:
        # Rules treat every slot alike, but an erasure model of a subclass's own may not.
        return 1 if type(self).lost is RuleScheme.lost else None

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
    """A path cut into segments, each with a diagonal code. The rules give everything else too.

    Write only `rules`. Relays forward inside a segment, and decode and encode again between two.

    >>> class Twice(DiagonalScheme):
    ...     name = "twice"
    ...     def rules(self, code):
    ...         return [DiagonalRule(hops=(0,), offsets=(0, code.T), k=1)]
    >>> code = Code(T=6, N=(1,), params={})
    >>> Twice().sizes(code).rate, Twice().in_words(code, Traffic())
    (0.5, 'Send each message again 6 slots later.')
    """

    @abstractmethod
    def rules(self, code: Code) -> Sequence[DiagonalRule]:
        """The segments of the `code`, from the source on, which between them have every hop.

        A segment's `offsets` start at 0. Its `shift` is the slot, counted from the message's own,
        in which the message enters it.
        """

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

    def passes_erasures_on(self, code: Code) -> bool | None:
        if type(self).codec is not DiagonalScheme.codec:
            return None
        return any(len(segment.hops) > 1 for segment in self.rules(code))

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        return self.words_for(self.rules(code), traffic)

    def diagram_rows(self, code: Code) -> Sequence[DiagramRows]:
        k = self.sizes(code).k
        return [self.rows_of(segment, k) for segment in self.rules(code) for _ in segment.hops]

    @staticmethod
    def words_for(segments: Sequence[DiagonalRule], traffic: Traffic) -> str | None:
        """`in_words` for these `segments`, for any scheme with diagonal hops."""
        return path_in_words(segments, traffic)

    @staticmethod
    def rows_of(segment: DiagonalRule, symbols: int) -> DiagramRows:
        """One hop of `diagram_rows`, for a message of this many `symbols` in this `segment`.

        >>> DiagonalScheme.rows_of(DiagonalRule((0,), range(3), k=2), symbols=2)
        {'message': {0: 2}, 'parity': {2: 1, 1: 1}}
        """
        layers = -(-symbols // segment.k)
        filled = segment.offsets[: -(-symbols // layers)]  # later blocks are only padding
        parities = segment.offsets[segment.k :]
        slots = Counter(segment.shift + parity - own for parity in parities for own in filled)
        return {
            "message": {segment.shift: symbols},
            "parity": {slot: blocks * layers for slot, blocks in slots.items()},
        }

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        k = self.sizes(code).k
        formats = []
        for segment in self.rules(code):
            header = _FLAGS if segment.hops[0] else ""
            hop = HopFormat.diagonal(segment.offsets, segment.k, k // segment.k, header)
            formats.append(replace(hop, numbers={**hop.numbers, "shift": segment.shift}))
            formats += [HopFormat("copy", "The packet of the hop before.")] * len(segment.hops[1:])
        return formats
