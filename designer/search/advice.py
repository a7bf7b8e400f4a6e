"""When nothing fits: the nearest requests that do, in the options that the asker used."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from designer.channels.models import Trace
from designer.design.record import Design
from designer.packets.budget import Budget, Misfit
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.packets.sizing import SEARCHED_FIELDS
from designer.plugins import registry
from designer.problem.resolved import Problem, resolve
from designer.scheme.packet_scheme import repair_kind
from designer.search import effort
from designer.search.obstacles import (
    beyond_the_traces,
    delay_for_floor,
    delay_option,
    longest_budget,
    longest_provable,
)
from designer.search.options import Control
from designer.search.result import Suggestion
from designer.search.run import best_of
from designer.search.ties import has_formula
from designer.search.witness import witness
from designer.support import units
from designer.support.limits import MAX_EXTRA, MAX_PACKET_BYTES
from designer.support.work import Meter

# These are judgements. Finer or further-reaching advice takes more searches, and so comes later.
_SIMULATION_MARGIN = 1.15
"""A limit this far above a simulated loss is passed again with other random numbers."""
_DELAY_PRECISION = 1 / 10
"""A delay that is offered is within this share of the least that was found to work."""
_LINK_PRECISION = 1.25
"""Likewise for a link's rate, as a factor."""
_MOST_DELAY_FACTOR = 16
"""A delay is looked for up to so many times the least that could work."""
_MOST_SENDINGS = 3
"""Advice costs at most as much as getting each message across this often."""
_ROUND_TRIPS_OFFERED = 12
"""Or up to so many round trips, if that is longer."""
_CODE_HEADER_BYTES = 4
"""Room in a packet for the header of a relay that recodes."""
_SHORT_T = 16
"""Up to this delay simulations are quick. Past it, advice comes from formulas where it can."""


def nearest_first(found: list[Suggestion], problem: Problem) -> tuple[Suggestion, ...]:
    """By the factor of each change. Ten times the loss counts as twice the delay or the bytes."""
    in_force = problem.as_dict()

    def distance(suggestion: Suggestion) -> float:
        (name, new), *_ = suggestion.changes.items()
        if name in ("T", "latency"):
            return math.log2((suggestion.design.request["T"] + 1) / (problem.T + 1))
        if name in ("N", "survive_burst"):
            return math.log2((sum(in_force[name]) + 1) / (sum(new) + 1))
        if isinstance(new, str) or not in_force[name]:
            return 1.0
        return abs(math.log(new / in_force[name], 10 if name.endswith("loss") else 2))

    return tuple(sorted(found, key=distance))


def with_packets(problem: Problem, control: Control, work: float) -> Design | None:
    """The best design with repair packets, if the request leaves them out by default."""
    if not _leaves_packets_out(problem):
        return None
    return best_of(_pasted(problem, {"repair": "packets"}), control, work)


def _leaves_packets_out(problem: Problem) -> bool:
    return problem.repair == "inside" and not (problem.request.scheme or problem.request.tool)


def _pasted(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """The problem of the same request with these options."""
    hops = [c.as_recorded if isinstance(c, Trace) else c for c in problem.channels]
    return resolve(replace(problem.request, **changes), hops_read=hops)


def _most_worth_offering(problem: Problem) -> Budget:
    """The budget, without designs that nobody would take for the sake of a limit on the loss."""
    budget, arriving = problem.budget, math.prod(1 - hop.loss for hop in problem.channels)
    if budget.max_extra is not None or any(problem.N) or any(problem.bursts) or not arriving:
        return budget
    uncoded = (budget.payload or budget.max_bytes) + budget.overhead
    framed = 1 + (HEADER_BYTES + LENGTH_BYTES) * budget.framed / uncoded
    return replace(budget, max_extra=_MOST_SENDINGS * framed / arriving - 1)


class Adviser:
    """Has a method for each limit, which gives None if loosening that one is no help.

    `misfits` are the limits that ruled out some code, and `work` is what the search itself had.
    """

    def __init__(
        self, problem: Problem, misfits: Collection[Misfit], control: Control, work: float
    ) -> None:
        self._problem, self._budget, self._misfits = problem, problem.budget, misfits
        self._control, self._work, self._work_left = control, work, work * effort.ADVICE
        self._sensible = _most_worth_offering(problem)

    def suggestions(self) -> Iterator[Suggestion]:
        """Each loosens one limit. The quickest to find come first, should time or work run out."""
        for advise in (
            partial(self.more_loss, "max_loss"),
            partial(self.more_loss, "max_frame_loss"),
            self.less_rate,
            self.more_extra,
            self.faster_link,
            self.more_bytes,
            self.smaller_payload,
            self.repair_packets,
            self.larger_field,
            self.shorter_bursts,
            self.less_guarantee,
            self.even_pacing,
            self.more_delay,
        ):
            if suggestion := advise():
                yield self._as_pasted(suggestion)

    def more_loss(self, option: str) -> Suggestion | None:
        """`option` is the limit on messages or that on frames."""
        limit = getattr(self._problem, option)
        design = limit and self._best(objective="loss", budget=self._sensible, **{option: None})
        if not design:
            return None
        loss = design.loss if option == "max_loss" else design.frame_loss
        assert loss is not None
        margin = _SIMULATION_MARGIN if loss.method == "simulated" else 1
        reachable = _rounded(loss.high * margin, 2, math.ceil)
        return Suggestion({option: reachable}, design) if limit < reachable < 1 else None

    def less_rate(self) -> Suggestion | None:
        budget = replace(self._budget, min_rate=0.0, smallest=False)
        if self._budget.min_rate and (design := self._best(budget=budget, objective="rate")):
            rate = _rounded(design.effective_rate, 3, math.floor)
            return Suggestion({"min_rate": rate}, design)
        return None

    def more_extra(self) -> Suggestion | None:
        if self._budget.max_extra is None or self._problem.is_link_bound:
            return None
        budget = replace(self._budget, max_extra=None, smallest=False)
        design = self._best(budget=budget, objective="rate")
        if design and (extra := _rounded(design.extra, 2, math.ceil)) <= MAX_EXTRA:
            return Suggestion({"max_extra": extra}, design)
        return None

    def faster_link(self) -> Suggestion | None:
        """Repeats can queue, so a design that resends may do with less than its peak."""
        request = self._problem.request
        if request.link_rate is None:
            return None
        budget = replace(self._budget, max_extra=request.given().get("max_extra"))
        design = self._best(budget=budget, request=replace(request, link_rate=None))
        if not (design and design.wire_bitrate):
            return None
        least = max(design.wire_bitrate, float(units.bitrate(request.link_rate, "--link-rate")))
        enough = design.peak_bitrate or design.wire_bitrate
        while enough > least * _LINK_PRECISION:
            middle = _rounded(math.sqrt(least * enough), 2, math.ceil)
            slower = replace(request, link_rate=_bitrate_text(middle))
            if found := self._best(budget=budget, request=slower, schemes=(design.scheme,)):
                enough, design = middle, found
            else:
                least = middle
        return Suggestion({"link_rate": _bitrate_text(_rounded(enough, 2, math.ceil))}, design)

    def more_bytes(self) -> Suggestion | None:
        if Misfit.BYTES not in self._misfits or self._has_room_for_packets():
            return None
        roomy = replace(self._budget, max_bytes=MAX_PACKET_BYTES, smallest=True)
        design = self._best(budget=roomy, objective="bytes")
        if design and design.packet_bytes > self._budget.max_bytes:
            return Suggestion({"max_bytes": design.packet_bytes}, design)
        return None

    def _has_room_for_packets(self) -> bool:
        """Repair packets need no more bytes however many there are, so then bytes do not bind."""
        budget = self._budget
        framing = (HEADER_BYTES + LENGTH_BYTES) * budget.framed + _CODE_HEADER_BYTES
        fits = (budget.payload or 0) + budget.overhead + framing <= budget.max_bytes
        request = self._problem.request
        return (
            fits
            and self._problem.repair == "any"
            and not (request.scheme or request.tool or request.N)
        )

    def smaller_payload(self) -> Suggestion | None:
        """The packet limit is as a rule the path's, while the payload may be only a default."""
        budget = self._budget
        if self._has_room_for_packets() or not budget.framed or self._problem.request.payload:
            return None
        room = budget.max_bytes - budget.overhead - HEADER_BYTES - LENGTH_BYTES - _CODE_HEADER_BYTES
        if (self._problem.request.pps and self._problem.request.bitrate) or room < 1:
            return None
        changes = {"payload": room}
        design = witness(_pasted(self._problem, changes), self._work * effort.WITNESS)
        return Suggestion(changes, design) if design else None

    def repair_packets(self) -> Suggestion | None:
        if not _leaves_packets_out(self._problem):
            return None
        names = [name for name, s in registry.schemes().items() if repair_kind(s) == "packets"]
        design = self._best(repair="packets", schemes=tuple(names), budget=self._sensible)
        return Suggestion({"repair": "packets"}, design) if design else None

    def larger_field(self) -> Suggestion | None:
        option = "field" if self._problem.request.field else "max_field"
        for size in SEARCHED_FIELDS:
            budget = replace(self._budget, fields=(size,))
            if size > max(self._budget.fields) and (design := self._best(budget=budget)):
                return Suggestion({option: size}, design)
        return None

    def shorter_bursts(self) -> Suggestion | None:
        bursts = self._problem.bursts
        if any(bursts) and (design := self._best(bursts=(0,) * len(bursts))):
            # One burst alone may be as long as the design allows; several only as its guarantee.
            sure = design.longest_burst if sum(map(bool, bursts)) == 1 else design.N
            return Suggestion({"survive_burst": list(map(min, bursts, sure))}, design)
        return None

    def less_guarantee(self) -> Suggestion | None:
        """Takes erasures off the hop that is asked for most, in growing steps."""
        asked = self._problem.N
        N, step = list(asked), max(1, sum(asked) - self._problem.T)
        while any(N):
            for _ in range(min(step, sum(N))):
                N[N.index(max(N))] -= 1
            if design := self._best(N=tuple(N)):
                return Suggestion({"N": list(map(min, asked, design.N))}, design)
            step = 1 + (sum(asked) - sum(N)) // 2
        return None

    def even_pacing(self) -> Suggestion | None:
        problem = self._problem
        if problem.request.pacing or not (problem.traffic.back_to_back and problem.has_outages):
            return None
        even = replace(problem.traffic, back_to_back=False)
        design = self._best(traffic=even, budget=self._sensible)
        return Suggestion({"pacing": "even"}, design) if design else None

    def more_delay(self) -> Suggestion | None:
        """Doubles the least delay that could do until a design fits, and then halves the gap."""
        problem = self._problem
        if beyond_the_traces(problem, problem.T):
            return None
        by_floor, tried = delay_for_floor(problem)
        least = max(problem.T + 1, sum(problem.N), tried + 1 if by_floor is None else by_floor)
        if problem.repair == "inside":
            least = max(least, sum(problem.bursts))
        traffic = problem.traffic
        spread = (traffic.longest_wait(1) - 1) * problem.has_outages
        round_trip = (
            math.ceil(traffic.rtt / traffic.interval) if traffic.rtt and traffic.interval else 0
        )
        longest = max(_MOST_DELAY_FACTOR * least, least + 32, _ROUND_TRIPS_OFFERED * round_trip)
        longest = longest_provable(
            replace(problem, T=min(longest_budget(problem), longest + spread))
        )
        if least > longest:
            return None
        self._work_left = self._work * effort.ADVICE  # it takes several searches
        enough = min(2 * least + spread + round_trip, longest)
        while not (design := self._any(T=enough)):
            if enough == longest or self._work_left <= 0:
                return None
            least, enough = enough + 1, min(2 * enough, longest)
        while least < enough - int(enough * _DELAY_PRECISION) and self._work_left > 0:
            middle = min(enough - 1, math.isqrt(least * enough))
            if found := self._any(T=middle):
                enough, design = middle, found
            else:
                least = middle + 1
        return Suggestion(delay_option(problem, enough), design)

    def _any(self, **changes: Any) -> Design | None:
        """At a long delay, a search for the best design would not end in time."""
        changed = replace(self._problem, budget=self._sensible, **changes)
        if changed.T <= _SHORT_T or any(changed.N) or changed.repair == "inside":
            return self._best(budget=self._sensible, **changes)
        with Meter(check=self._control.check) as meter:
            design = witness(changed, self._work * effort.WITNESS)
        self._work_left -= meter.steps
        return design

    def _as_pasted(self, suggestion: Suggestion) -> Suggestion:
        """With the design that the changed request gets. The first was only there to show one."""
        if self._problem.is_fallback and "max_loss" not in suggestion.changes:
            # Or the changed request would try the default limit on frames first, at any cost.
            changes = {**suggestion.changes, "max_loss": self._problem.max_loss}
            suggestion = replace(suggestion, changes=changes)
        pasted, work = _pasted(self._problem, suggestion.changes), self._work * effort.QUOTE
        rounds = 2 if pasted.T <= _SHORT_T else 1
        design = best_of(pasted, self._control, work, rounds)
        # The user's own search has more work, and would not miss a design that is known already.
        if design is None or (
            pasted.objective == "rate" and design.extra > suggestion.design.extra
        ):
            return replace(suggestion, is_bound=True)
        return replace(suggestion, design=design)

    def _best(self, **changes: Any) -> Design | None:
        """Any design shows that a change is enough, so the quickest ways to one come first."""
        changed = replace(self._problem, **changes)
        with_formula = tuple(name for name in changed.schemes if has_formula(registry.find(name)))
        others = tuple(name for name in changed.schemes if name not in with_formula)
        ways = [(changed.schemes, 1), (changed.schemes, 2)]
        for schemes, rounds in ways if changed.T <= _SHORT_T else [(with_formula, 1), (others, 1)]:
            if self._work_left <= 0 or not schemes:
                continue
            work = self._work * effort.SIDE_QUESTION
            with Meter() as meter:
                design = best_of(replace(changed, schemes=schemes), self._control, work, rounds)
            self._work_left -= meter.steps
            if design:
                return design
        return None


def _bitrate_text(bits: float) -> str:
    return f"{bits / 1e6:.12g}M" if bits >= 1e6 else f"{bits / 1e3:.12g}k"


def _rounded(value: float, digits: int, towards: Callable[[Fraction], int]) -> float:
    return float(units.rounded(Fraction(repr(value)), digits, towards))
