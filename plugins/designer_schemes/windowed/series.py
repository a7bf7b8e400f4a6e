"""The series of codes worth searching: one ladder of rates, with a few well-chosen windows.

"The count" is the estimate of the loss in `count.py`, which counts equations and solves none.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from designer.scheme import Code, CodeSeries, Goal, Layout, PacketScheme, Scheme

USUAL_FIELD, NARROW_FIELD, WIDE_FIELD = FIELDS = (256, 16, 65536)

# The tuning values here are judgements, unless they name an observation.
_NEARLY, _FULLY = 1.05, 1.01
"""A window is nearly or fully long enough if it loses within this factor of the best. A shorter one
decodes faster."""
_LADDER_STEP = 0.75
"""The ratio between the windows that are tried: finer choice against more estimates."""
_RELAY_SHARE, _LEAN_RELAY_SHARE = 0.55, 0.3
"""By the real decoder, relays lose nothing with this share of the window that the source needs, and
little with the lean share, provided that they reach back to the last repair."""
_WORTH_A_SERIES = 1.01
"""The gain in rate for which another field or window is worth the time of searching it."""
_SHORT_DELAY = 12
"""Up to this delay the count cannot tell neighbouring windows apart, so the longest is tried
too."""
_SLIGHT = 1.004
"""The gain that a complete `CodeSeries` may leave out."""
_RARE_ERASURES = 0.02
"""With fewer erasures than this in T + 1 slots, singular equations are a large part of the loss, so
the slow, wide field is searched too."""
_MOST_ROOM_FOR_NARROW = 100
"""The bytes in a packet up to which the narrow field is worth the time of searching it."""


class Rate(NamedTuple):
    """`k` symbols of message to `m` of parity."""

    k: int
    m: int

    @property
    def spacing(self) -> int:
        """The slots in which parity of a message's size is sent."""
        return math.ceil(self.k / max(self.m, 1))


class Windows(NamedTuple):
    """The greatest age that the source mixes in, and that a recoding relay does."""

    source: int
    relay: int


@dataclass(frozen=True)
class Offer:
    """What one scheme can offer for one goal.

    Attributes:
        scheme: The scheme, bound to its field.
        goal: What the search is for.
        rates: The rates to search first, highest first.
        finer: These and the rates between them, which take longer to measure.
        longest: The greatest age worth trying.
        make: Gives the code with a rate and windows, but for the parameters that the user has set.
    """

    scheme: Scheme
    goal: Goal
    rates: Sequence[Rate]
    finer: Sequence[Rate]
    longest: int
    make: Callable[[Rate, Windows], Code]

    def series(self) -> Iterator[Sequence[Code]]:
        """One series for each choice of windows; none in a field that cannot win."""
        field, goal = self.scheme.bound_field, self.goal
        finer = self.finer
        # GF(256) is the quickest, so another field is searched only where it gains something.
        if field == WIDE_FIELD and USUAL_FIELD in goal.budget.fields:
            losses = goal.links.iid_losses
            if not (losses and 0 < (goal.T + 1) * max(losses) < _RARE_ERASURES):
                return
        if not goal.fixed:
            yield [self.make(Rate(1, 0), Windows(0, 0))._replace(T=0)]
        offer = self
        if field == NARROW_FIELD and USUAL_FIELD in goal.budget.fields:
            # Half bytes round more finely, which matters less if a message's size is open.
            budget = goal.budget
            has_room = budget.max_bytes - budget.overhead > _MOST_ROOM_FOR_NARROW
            if has_room and not (budget.payload or budget.smallest):
                return
            offer, finer = (
                replace(self, rates=list(filter(self._gains_by_rounding, self.rates))),
                (),
            )
        for windows in dict.fromkeys(offer._windows() if offer.rates else ()):
            make = partial(_with_windows, self.make, windows)
            yield CodeSeries(offer.rates, make, finer=finer, complete=offer._is_enough(windows))

    def _is_enough(self, windows: Windows) -> bool:
        """Whether no other windows could gain much.

        On bursty hops a short one may lose less, and a relay may need a long one for a given burst.
        """
        goal = self.goal
        if goal.links.iid_losses is None or (any(goal.bursts) and len(goal.N) > 1):
            return False
        if self._is_tiny_field:
            return False
        rate = self._likely_winner
        shortest = windows._replace(relay=min(windows.relay, rate.spacing))
        return self._effective_rate(rate, shortest) <= self._effective_rate(rate, windows) * _SLIGHT

    @property
    def _is_tiny_field(self) -> bool:
        """Long windows then give many equations that are alike, which the count does not see."""
        return (self.scheme.bound_field or USUAL_FIELD) < NARROW_FIELD

    def _gains_by_rounding(self, rate: Rate) -> bool:
        code = self.make(rate, Windows(self.longest, self.longest // 2))
        narrow, usual = (self._layout(code, field) for field in (NARROW_FIELD, USUAL_FIELD))
        if narrow is None or usual is None:
            return narrow is not None
        smaller = self.goal.budget.smallest and narrow.packet_bytes < usual.packet_bytes
        return smaller or narrow.effective_rate > usual.effective_rate * _WORTH_A_SERIES

    def _windows(self) -> Iterator[Windows]:
        """The windows that suit the likely winner, and so its neighbours too."""
        if self._estimate(self.rates[0], self.longest) is None:
            # On traces a short window may win, as it recovers sooner from an outage.
            for age in (self.longest, (self.longest + 1) // 2):
                yield Windows(age, math.ceil(age * _RELAY_SHARE))
            return
        rate = self._likely_winner
        needed, source = self._source_windows(rate)
        if any(self.goal.bursts):  # a longer window corrects a longer burst, however rare that is
            source = self.longest
        spacing = rate.spacing
        full, lean = (
            self._filled(rate, Windows(source, min(source, max(least, math.ceil(needed * share)))))
            for least, share in ((spacing + 1, _RELAY_SHARE), (spacing, _LEAN_RELAY_SHARE))
        )
        yield full
        if source < self.longest <= _SHORT_DELAY:
            yield self._filled(rate, full._replace(source=self.longest))
        if self._effective_rate(rate, lean) > self._effective_rate(rate, full) * _WORTH_A_SERIES:
            yield lean
        while self._is_tiny_field and (source := int(source * _LADDER_STEP)) >= spacing:
            yield Windows(source, min(source, full.relay))

    @cached_property
    def _likely_winner(self) -> Rate:
        """The first rate that loses little enough by the count, or else the last that fits."""
        budget, most = self.goal.budget, self.goal.max_loss
        least = budget.least_rate
        if budget.payload and not (budget.stretch or isinstance(self.scheme, PacketScheme)):
            least = max(least, budget.payload / max(budget.max_bytes - budget.overhead, 1))
        rates = [rate for rate in self.rates if rate.k >= least * sum(rate)] or self.rates[:1]
        if most is None:
            return rates[-1]

        def passes(rate: Rate) -> bool:
            return (self._estimate(rate, self.longest) or 0.0) <= most

        # Steps double, since low rates take the longest to count and are seldom needed.
        end = 8
        while end < len(rates) and not passes(rates[end]):
            end *= 2
        return rates[bisect_left(rates, True, 0, min(end, len(rates) - 1), key=passes)]

    def _source_windows(self, rate: Rate) -> tuple[int, int]:
        """The age that is nearly enough, and the one to use: longer, as it costs no header."""
        losses: dict[int, float] = {}
        # The count takes no notice of a window that is too short to reach two repairs.
        age, least = self.longest, 2 * rate.spacing - 1
        while not losses or (age >= least and losses[min(losses)] <= 2 * min(losses.values())):
            losses[age] = self._estimate(rate, age) or 0.0
            age = int(age * _LADDER_STEP)
        best = min(losses.values())
        needed = min(age for age, loss in losses.items() if loss <= best * _NEARLY)
        enough = [age for age, loss in losses.items() if loss <= best * _FULLY]
        return needed, max((age for age in enough if age <= 2 * needed), default=min(enough))

    def _filled(self, rate: Rate, windows: Windows) -> Windows:
        """With the relays' window as long as it can be for the same bytes."""
        reached = self._effective_rate(rate, windows)
        while windows.relay < windows.source:
            longer = windows._replace(relay=windows.relay + 1)
            if self.make(rate, longer) == self.make(rate, windows):
                break
            if self._effective_rate(rate, longer) < reached or not reached:
                break
            windows = longer
        return windows

    def _estimate(self, rate: Rate, age: int) -> float | None:
        code = self.make(rate, Windows(age, math.ceil(age * _RELAY_SHARE)))
        return self.scheme.screening_loss(code, self.goal.links)

    def _effective_rate(self, rate: Rate, windows: Windows) -> float:
        layout = self._layout(self.make(rate, windows), self.scheme.bound_field or USUAL_FIELD)
        return layout.effective_rate if layout else 0.0

    def _layout(self, code: Code, field: int) -> Layout | None:
        budget = replace(self.goal.budget, fields=(field,), min_rate=0.0, max_extra=None)
        fit = budget.fit(self.scheme.sizes(code))
        return fit if isinstance(fit, Layout) else None


def _with_windows(make: Callable[[Rate, Windows], Code], windows: Windows, rate: Rate) -> Code:
    return make(rate, windows)


def relay_windows(fixed: Mapping[str, Any], window: int, chosen: int, hops: int) -> tuple[int, ...]:
    """Each relay's window: as the user set it, else the `window` if that was set, else `chosen`."""
    given = tuple(fixed.get("relay_window", (window if "window" in fixed else chosen,)))
    return given * (hops - 1) if len(given) == 1 else given
