"""Send again what the receiver reports as lost, hop by hop."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from designer.scheme import (
    Code,
    CodeSeries,
    Goal,
    Hints,
    Parameter,
    PerHop,
    ResendHop,
    ResendScheme,
    Traffic,
)

# The tuning values here are judgements, not measured optima.
_MOST_COPIES = 16
"""The most packets in one repeat. More would help only at extreme loss, and lengthen the search."""
_LARGEST_GROUP = 128
_SPARES = (0, 3, 5, 7, 10, 12, 15, 20, 25, 30, 40, 50, 70, 100)
"""The values searched, in tenths of a packet. Finer steps would save little bandwidth."""
_REPORTS_IN_THE_SLACK = 16
"""For each hop. More would load the way back, and fewer would waste over a 16th of the time."""
_REPORTS_TO_SPARE = (0, 1, 2, 3, 5, 8)
"""How many reports may be lost before a round that was planned for no longer fits."""
_ROUNDS_FOR_LATER_HOPS = (0, 1, 2)
"""Round trips that a hop's plan leaves to each later hop. Each value adds codes to measure."""
_ALL_BUT_NEVER = 1e-9
"""The last place to which the mean cost is kept."""


class Resend(ResendScheme):
    """Repeats once a round trip, with copies in the last round or spares in the first."""

    name = "resend"
    summary = "Send again what the receiver reports as lost, hop by hop. Needs --rtt."
    parameters = (
        Parameter("every", "Slots between two reports.", lambda code: range(1, code.T + 2)),
        PerHop(
            "copies",
            "Packets in a late repeat, on each hop.",
            lambda code, before: range(1, _MOST_COPIES + 1),
        ),
        PerHop(
            "copies_from",
            "The age in slots from which a repeat is late, on each hop.",
            lambda code, before: range(code.T + 1),
        ),
        Parameter(
            "group",
            "Messages that share their first repair; 1 for none. Only on a path of one hop.",
            lambda code: range(1, _LARGEST_GROUP + 1 if len(code.N) == 1 else 2),
        ),
        Parameter(
            "spares",
            "Tenths of a spare packet for a group that lacks one message; twice that for four.",
            lambda code: range(_SPARES[-1] + 1 if code.params["group"] > 1 else 1),
        ),
    )

    def resend_hops(self, code: Code) -> list[ResendHop]:
        params = code.params
        by_hop = zip(params["copies"], params["copies_from"], strict=True)
        return [
            ResendHop(
                every=params["every"],
                copies=copies,
                copies_from=age,
                group=params["group"],
                spares=params["spares"],
            )
            for copies, age in by_hop
        ]

    def in_words(self, code: Code, traffic: Traffic) -> str:
        params, hops = code.params, len(code.N)
        if min(self.path.round_trips) > code.T:
            return "No round trip fits in the delay, so nothing is sent again."
        sentences = [
            f"The receiver reports what it lacks every {traffic.span(params['every'])}, and the "
            "sender sends that again, once a round trip for as long as it can arrive in time."
        ]
        if (group := params["group"]) > 1:
            one, four = map(self.rules(code)[0].group_packets, (1, 4))
            sentences.append(
                f"The first repair is shared by {group} messages, as Reed-Solomon packets: {one} "
                f"if one is lacking{f', and {four} if four are' if group >= 4 else ''}."
            )
        for hop, rules in enumerate(self.resend_hops(code), 1):
            if rules.copies > 1:
                subject = f"On hop {hop}, a" if hops > 1 else "A"
                is_late = rules.copies_from > self.path.round_trips[hop - 1]
                which = f" of a message that is {traffic.span(rules.copies_from)} old or more"
                sentences.append(f"{subject} repeat{which * is_late} goes {rules.copies} times.")
        if hops > 1:
            sentences.append("A relay passes on what it gets at once, and repairs its own hop.")
        return " ".join(sentences)

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        round_trips = self.path.round_trips
        usable = [slots for slots in round_trips if slots <= goal.T]
        if not usable:
            return
        slack = goal.T - max(usable)
        every = goal.fixed.get("every", max(1, slack // (_REPORTS_IN_THE_SLACK * len(usable))))
        ones = (1,) * len(round_trips)
        plain = {"every": every, "copies": ones, "copies_from": (0,), "group": 1, "spares": 0}
        make = partial(_code, goal)
        if self._needs_no_more(goal, make(plain)):
            yield CodeSeries([plain], make, complete=False)
            return
        # An outage takes all the copies of a slot, so they help only against scattered loss.
        chains = map(goal.links.chain, range(len(round_trips)))
        scattered = [c.erase[0] if c and len(c.erase) == 1 else 0 for c in chains]
        copies = _more_and_more_copies(scattered)
        for ages in _last_rounds(goal.T, round_trips, every):
            values = [plain | {"copies": counts, "copies_from": ages} for counts in copies]
            yield CodeSeries(values, make, complete=False)
        for group in self._groups(goal, every):
            values = [plain | {"group": group, "spares": spares} for spares in _SPARES]
            yield CodeSeries(values, make, complete=False)

    def redundant(self, code: Code, hints: Hints) -> bool:
        return hints.bursts_matter and code.params.get("group", 1) > 1

    def _needs_no_more(self, goal: Goal, plain: Code) -> bool:
        """Copies for a round that all but never comes would tie on cost, and only confuse."""
        loss = self.exact_loss(plain, goal.links)
        enough = min(_ALL_BUT_NEVER, (goal.max_loss or 1) / (goal.traffic.frame or 1))
        return loss is not None and loss <= enough

    def _groups(self, goal: Goal, every: int) -> list[int]:
        """Spares pay only against scattered loss, and only where a third round does not fit."""
        if "group" in goal.fixed:
            return [goal.fixed["group"]] * (goal.fixed["group"] > 1)
        round_trip, *later = self.path.round_trips
        has_field = 256 in goal.budget.fields
        if later or not (has_field and goal.links.iid_losses) or 3 * round_trip <= goal.T:
            return []
        room = (goal.T - round_trip + 1 - spare * every for spare in _REPORTS_TO_SPARE)
        groups = {min(slots, _LARGEST_GROUP) // every * every for slots in room}
        return sorted(group for group in groups if group > 1)


def _more_and_more_copies(losses: Sequence[float]) -> list[tuple[int, ...]]:
    """Each entry adds one copy, on the hop where it costs least."""
    steps = [
        (loss * copies, hop)
        for hop, loss in enumerate(losses)
        for copies in range(2, _MOST_COPIES + 1)
        if loss
    ]
    counts = [1] * len(losses)
    found = [tuple(counts)]
    for _, hop in sorted(steps):
        counts[hop] += 1
        found.append(tuple(counts))
    return found


def _last_rounds(T: int, round_trips: Sequence[int], every: int) -> list[tuple[int, ...]]:
    """Ways to share out the budget: for each hop, the age from which a round counts as its last."""
    found = {(0,) * len(round_trips)}
    for rounds in _ROUNDS_FOR_LATER_HOPS:
        ends = [T - rounds * sum(round_trips[hop + 1 :]) for hop in range(len(round_trips))]
        for spare in _REPORTS_TO_SPARE:
            by_hop = zip(ends, round_trips, strict=True)
            found.add(tuple(_age(end - slots - spare * every + 1, slots) for end, slots in by_hop))
    return sorted(found)


def _age(age: int, round_trip: int) -> int:
    """No repeat is younger than a round trip, so all such ages mean the same."""
    return age if age > round_trip else 0


def _code(goal: Goal, chosen: Mapping[str, Any]) -> Code:
    params, hops = {**chosen, **goal.fixed}, len(goal.N)
    for name in "copies", "copies_from":
        params[name] *= hops if len(params[name]) == 1 else 1
    if "copies_from" not in goal.fixed:
        by_hop = zip(params["copies_from"], params["copies"], strict=True)
        params["copies_from"] = tuple(age if copies > 1 else 0 for age, copies in by_hop)
    return Code(goal.T, goal.N, params)
