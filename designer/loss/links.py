"""The hops of a path, and how often a rule fires on them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from designer.channels.models import Channel, Iid, Markov, Trace, acts_by_slot, either
from designer.loss.ceiling import least_loss
from designer.loss.exact import Hops, count_tails, diagonal_loss, pooled, run_tails
from designer.loss.rules import DiagonalRule, Offsets, Rule, WindowRule
from designer.support.arrays import Floats, Mask
from designer.support.limits import MAX_T
from designer.support.work import count_work

# The tuning values here are judgements, not measured optima.
_RECORDED_CACHE_BITS = 2**30
"""128 MiB for rules already replayed on traces: memory against replaying them again."""
_CODEWORDS_TRIED = 8
"""Where there is no formula, a bound looks at so many of a message's codewords. More are tighter
and slower."""
_SHORT_CODE = 64
"""Codes up to this length share a small table, which is quick to make."""


class Links:
    """The hops of a path, as a scheme's loss formulas and bounds see them.

    Answers are cached, so a scheme may ask the same question for thousands of codes.

    Args:
        channels: The hops, from the source on.
        T: The delay budget. No rule may span more than T + 1 slots.

    >>> links = Links([Iid(0.1)], T=1)
    >>> round(links.exact([WindowRule(hops=(0,), offsets=range(2), tolerated=1)]), 6)
    0.01
    """

    def __init__(self, channels: Sequence[Channel], T: int) -> None:
        self._channels = tuple(channels)
        self._T = T
        self._traces = {h: c for h, c in enumerate(channels) if isinstance(c, Trace)}
        self._messages = max(map(len, self._traces.values()), default=0)
        self._random_chance = lru_cache(2**17)(self._compute_random_chance)
        self._tail = lru_cache(2**20 // (min(T, MAX_T) + 16))(self._compute_tail)
        self._fired = lru_cache(_RECORDED_CACHE_BITS // (self._messages + 2**12))(self._replay)

    @cached_property
    def iid_losses(self) -> tuple[float, ...] | None:
        """Each hop's loss if all hops are i.i.d., else None."""
        if all(isinstance(channel, Iid) for channel in self._channels):
            return tuple(channel.loss for channel in self._channels)
        return None

    def chain(self, hop: int) -> Markov | None:
        """This hop, counted from 0, as a hidden Markov chain; None for a trace."""
        channel = self._channels[hop]
        return None if isinstance(channel, Trace) else channel.markov

    def by_slot(self, hop: int) -> bool:
        """Whether this hop erases whole slots, and not packets one by one as they are sent."""
        return acts_by_slot(self._channels[hop])

    def least_loss(self, T: int, rate: float) -> float:
        """A loss that no code with one packet a slot, delay `T` and this `rate` goes below.

        It is 0 unless a hop is i.i.d. It does not hold for codes with repair packets.
        """
        return least_loss(self._channels, T, rate)

    def exact(self, rules: Sequence[Rule]) -> float | None:
        """The chance that one of `rules` fires for a message. No two may share a hop.

        None where there is no formula: on traces, and where it would be too much work.
        """
        if self._traces:
            return None
        chances = [self._random_chance(*_unshifted(rule)) for rule in rules]
        return either([c for c, _ in chances]) if all(sure for _, sure in chances) else None

    def at_least(self, rules: Sequence[Rule], unless: Sequence[WindowRule] = ()) -> float:
        """A lower bound on the chance that one of `rules` fires and none of `unless`.

        No two may share a hop, and each of `unless` has one hop. On traces alone, and wherever
        `exact` has an answer, the bound is tight.
        """
        if not self._traces:
            chance = either([self._random_chance(*_unshifted(r))[0] for r in rules])
            return chance * self._spared(unless) if unless else chance
        for index, rule in enumerate(rules):
            recorded = tuple(hop for hop in rule.hops if hop in self._traces)
            if 0 < len(recorded) < len(rule.hops):
                # Leaving out some of a rule's hops only takes erasures away.
                kinds = recorded, tuple(hop for hop in rule.hops if hop not in recorded)
                others = [*rules[:index], *rules[index + 1 :]]
                return max(self.at_least([rule._replace(hops=h), *others], unless) for h in kinds)
        fired, allowed, chances = 0, self._every_message, []
        for rule in rules:
            if rule.hops[0] in self._traces:
                fired |= self._bits(rule)
            else:
                chances.append(self._random_chance(*_unshifted(rule))[0])
        for rule in unless:
            if rule.hops[0] in self._traces:
                allowed &= ~self._bits(rule)
        count = float((fired & allowed).bit_count())
        if chances:
            count += either(chances) * (allowed.bit_count() - count)
        random_unless = [rule for rule in unless if rule.hops[0] not in self._traces]
        return count / self._messages * self._spared(random_unless)

    def _spared(self, rules: Sequence[WindowRule]) -> float:
        return 1 - either([self._random_chance(*_unshifted(rule))[0] for rule in rules])

    def _compute_random_chance(
        self, diagonal: bool, hops: tuple[int, ...], offsets: Offsets, tolerated: int
    ) -> tuple[float, bool]:
        """A lower bound, and whether it is exact."""
        count_work(60)
        channels = tuple(c for h in hops if not isinstance(c := self._channels[h], Trace))
        if pooled(channels) is None:
            worst = max(hops, key=lambda hop: self._channels[hop].loss)
            return self._random_chance(diagonal, (worst,), offsets, tolerated)[0], False
        n, k = len(offsets), len(offsets) - tolerated
        memoryless = all(isinstance(channel, Iid) for channel in channels)
        spacing = offsets[1] - offsets[0] if n > 1 else 1
        even = isinstance(offsets, range) or offsets == tuple(
            range(offsets[0], offsets[-1] + 1, spacing)
        )
        most = (tolerated + 1) | 7  # neighbouring codes then share a table
        if not diagonal or k == 1:
            erasures = min(tolerated + 1, n + 1)
            if (memoryless or (even and spacing == 1)) and n <= MAX_T + 1:
                longest = min(MAX_T, max(n, self._T)) + 1
                return float(run_tails(channels, longest)[n, erasures]), True
            tail = self._tail(channels, range(n) if memoryless else offsets, range(0), most)
            return float(tail[erasures, 0]), True
        if tolerated == 0:
            return float(self._tail(channels, range(1), range(0), 1)[1, 0]), True
        if even or memoryless:
            # Without memory, uneven offsets never beat even ones; the docs have the proof.
            spacing = 1 if memoryless else spacing
            # A short code must not wait for the table of the longest that the budget allows.
            longest = min(
                min(MAX_T, self._T) // spacing + 1, _SHORT_CODE if n <= _SHORT_CODE else MAX_T + 1
            )
            loss = diagonal_loss(channels, spacing, k, tolerated, max(n, longest))
            if loss is not None:
                return loss, even
        # The likeliest to fail among some of the message's k codewords.
        stride = -(-n // _CODEWORDS_TRIED)
        tails = self._tail(channels, offsets, range(0, n, stride), most)
        return float(tails[tolerated + 1, 1 : 2 + (k - 1) // stride].max()), False

    @staticmethod
    def _compute_tail(channels: Hops, offsets: Offsets, forced: range, most: int) -> Floats:
        chain = pooled(channels)
        assert chain is not None
        count_work(100 + len(offsets) * (15 + 0.01 * most * (1 + len(forced)) * len(chain.start)))
        return count_tails(chain, offsets, forced, most)

    @cached_property
    def _every_message(self) -> int:
        return (1 << self._messages) - 1

    @cached_property
    def _recorded(self) -> Mask:
        """The traces, after T clean slots that give rules room to look back."""
        erased = np.zeros((len(self._channels), self._messages + 2 * self._T), bool)
        for hop, trace in self._traces.items():
            erased[hop, self._T :] = np.resize(trace.erased, self._messages + self._T)
        return erased

    def _bits(self, rule: Rule) -> int:
        """Bit t is set if the rule fires for message t. Integers shift and count quickly."""
        count_work(self._messages / 2000)
        return self._fired(*_unshifted(rule)) >> (self._T + rule.shift)

    def _replay(
        self, diagonal: bool, hops: tuple[int, ...], offsets: Offsets, tolerated: int
    ) -> int:
        rule = (
            DiagonalRule(hops, offsets, len(offsets) - tolerated)
            if diagonal
            else WindowRule(hops, offsets, tolerated)
        )
        count_work(self._messages * (0.004 + 0.0002 * min(len(offsets), 30)))
        packed = np.packbits(rule.fires(self._recorded), bitorder="little")
        return int.from_bytes(packed.tobytes(), "little")


def _unshifted(rule: Rule) -> tuple[bool, tuple[int, ...], Offsets, int]:
    return isinstance(rule, DiagonalRule), rule.hops, rule.offsets, rule.tolerated
