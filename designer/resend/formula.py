"""The exact loss and cost of resending on random hops, on a link with room for every repeat.

It follows one message from report to report, with the chance of each state of the hop. A *case* is
one way in which the reports can fall: for each place among the timers, and for each slot in which
the gap may show.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from designer.channels.models import Markov
from designer.resend.rules import NEVER, HopRules, Rules, period_of
from designer.support.arrays import Floats, Ints
from designer.support.jit import compiled, subroutine
from designer.support.work import count_work

# The tuning values here are judgements, not measured optima.
_MOST_REPORTS = 2**22
"""Over all cases. With more, simulation is quicker."""
_NEGLIGIBLE = 1e-25
"""A gap that shows later than all but this share of them counts as a loss."""


class Outcome(NamedTuple):
    """The share of messages lost, and for each hop the mean packets for a message."""

    loss: float
    packets: tuple[float, ...]


class _Hop(NamedTuple):
    """A hop's rules and its chain. `steps[n]` is the chain's matrix for n slots."""

    rules: HopRules
    start: Floats
    erase: Floats
    report_loss: Floats
    steps: Floats

    @property
    def loss(self) -> float:
        return float(self.start @ self.erase)


def outcome(
    rules: Rules, chains: Sequence[Markov | None], return_loss: Sequence[float] | None
) -> Outcome | None:
    """None where there is no formula. A limit on the link's rate is ignored."""
    known = [chain for chain in chains if chain is not None]
    if len(known) < len(rules) or not all(map(_is_covered, rules, known)):
        return None
    backs: Sequence[float | None] = return_loss or [None] * len(rules)
    hops = [_hop(*parts) for parts in zip(rules, known, backs, strict=True)]
    if all(hop.first_ask < 0 and hop.every == rules[0].every > 0 for hop in rules):
        return _by_clock(hops)
    return _by_gap(hops[0]) if len(hops) == 1 and rules[0].first_ask >= 0 else None


def _is_covered(hop: HopRules, chain: Markov) -> bool:
    """Each repeat must have met its fate before the report is made that brings the next."""
    least_wait = max(hop.hold_off, 0 if hop.every else hop.again or NEVER)
    return least_wait >= hop.round_trip and (hop.group == 1 or len(chain.start) == 1)


def _hop(rules: HopRules, chain: Markov, return_loss: float | None) -> _Hop:
    start, step, erase = chain
    if len(start) > 1:
        # A slot's packets and its report share one fate, so that fate becomes part of the state.
        fates = np.concatenate([1 - erase, erase])
        kept = np.flatnonzero(fates)
        step = (np.tile(step, (2, 2)) * fates)[np.ix_(kept, kept)]
        erase = (kept >= len(start)).astype(float)
        start = (np.tile(start, 2) * fates)[kept]
    report_loss = erase if return_loss is None else np.full(len(erase), return_loss)
    steps: Floats = np.eye(len(start))[None]
    while len(steps) <= rules.oldest_repeat:
        steps = np.concatenate([steps, steps @ (steps[-1] @ step)])
    return _Hop(rules, start, erase.astype(float), report_loss.astype(float), steps)


def _by_clock(hops: Sequence[_Hop]) -> Outcome | None:
    first = hops[0].rules
    messages = np.arange(period_of(tuple(hop.rules for hop in hops)))[:, None]
    reports = first.deadline // first.every + 1
    if len(messages) * reports * len(hops) > _MOST_REPORTS:
        return None
    # The message's age when each report arrives. A node gets it at one of those, or at age 0.
    ages = -messages % first.every + first.every * np.arange(reports)
    got_at = np.hstack([np.zeros_like(messages), ages])
    got = np.zeros(got_at.shape)
    got[:, 0] = 1 / len(messages)
    loss, packets = 0.0, []
    for hop in hops:
        sent = float(got.sum())
        lacking, heed_from = got[..., None] * hop.start * hop.erase, got_at + hop.rules.round_trip
        got = got * (1 - hop.loss)
        if hop.rules.group > 1:
            tried, untried, repairs = _group_round(hop, messages, ages)
            failure = _group_failure(hop)
            got[:, 1:] += tried * (1 - failure)
            lacking[:, 0], lacking[:, 1:, 0] = 0, tried * failure
            loss, sent, heed_from = loss + untried, sent + repairs, got_at + hop.rules.hold_off
        repaired, lost, repeats = _repair(hop, ages, lacking, got_at, heed_from)
        got[:, 1:] += repaired
        loss += lost
        packets.append(sent + repeats)
    return Outcome(min(1.0, loss), tuple(packets))


def _group_round(hop: _Hop, messages: Ints, ages: Ints) -> tuple[Floats, float, float]:
    """The chance that a lacking message's group is repaired at each age, and at none.

    The last figure is the mean packets for a message.
    """
    rules, back = hop.rules, float(hop.report_loss[0])
    to_come = rules.group - 1 - messages % rules.group
    useful = (ages >= to_come + rules.round_trip) & (ages <= rules.deadline)
    first_heard = useful * (1 - back) * back ** (np.cumsum(useful, axis=1) - useful)
    unheard = back ** useful.sum(axis=1)
    counts = list(map(rules.group_packets, range(rules.group + 1)))
    is_sent = 1 - unheard[to_come[:, 0] == 0].mean()
    repairs = is_sent * (_binomial(rules.group, hop.loss) @ counts) / rules.group
    return hop.loss * first_heard / len(messages), hop.loss * float(unheard.mean()), float(repairs)


def _group_failure(hop: _Hop) -> float:
    """The chance that too few repairs arrive, given that one message of the group is lacking."""
    lacking = np.arange(1, hop.rules.group + 1)
    counts = np.array(list(map(hop.rules.group_packets, lacking.tolist())))
    return float(_binomial(hop.rules.group - 1, hop.loss) @ bdtr(lacking - 1, counts, 1 - hop.loss))


def _binomial(tries: int, chance: float) -> Floats:
    chances = np.ones(1)
    for _ in range(tries):
        chances = np.convolve(chances, [1 - chance, chance])
    return chances


def _by_gap(hop: _Hop) -> Outcome | None:
    rules = hop.rules
    # 1. shown[i]: the message is lacking, and the next that arrives is i + 1 slots later.
    unseen, shown = hop.start * hop.erase, list[Floats]()
    while len(shown) < rules.deadline and unseen.sum() > _NEGLIGIBLE:
        unseen = unseen @ hop.steps[1]
        shown.append(unseen * (1 - hop.erase))
        unseen = unseen * hop.erase
    count_work(8 * len(shown))
    if not shown:
        return Outcome(hop.loss, (1.0,))
    # 2. The requests, counted from then on, for each place of the timer.
    phases, span = np.arange(rules.every or 1)[:, None], rules.deadline + 1
    own = np.arange(rules.first_ask, span + rules.first_ask, rules.again or span)[: rules.most_asks]
    timed = phases + (np.arange(0, span, rules.every) if rules.every else np.zeros(0, int))
    if len(shown) * (timed.size + len(phases) * len(own)) > _MOST_REPORTS:
        return None
    asks = np.sort(np.hstack([np.tile(own, (len(phases), 1)), timed]))
    shown_at = np.repeat(np.arange(1, len(shown) + 1), len(phases))[:, None]
    ages = np.tile(asks, (len(shown), 1)) + shown_at + rules.round_trip
    lacking = np.repeat(shown, len(phases), axis=0)[:, None] / len(phases)
    _, lost, repeats = _repair(hop, ages, lacking, shown_at, shown_at)
    return Outcome(min(1.0, lost + float(unseen.sum())), (1 + repeats,))


def _repair(
    hop: _Hop, ages: Ints, lacking: Floats, lacking_at: Ints, heed_from: Ints
) -> tuple[Floats, float, float]:
    """Repeat what is lacking until it arrives. The first axis of each array is the case.

    Args:
        hop: The hop.
        ages: The message's age when each report that asks for it arrives, in rising order.
        lacking: For each way to be lacking, its chance with each state of the hop.
        lacking_at: For each of those ways, the age at which the hop has that state.
        heed_from: And the age from which the sender answers.

    Returns:
        The chance of a repair at each of the `ages`, that of none in time, and the mean repeats.
    """
    count_work(300 + 0.15 * ages.size * len(hop.start))
    chain = hop.erase, hop.report_loss, hop.steps
    return _follow(hop.rules, *chain, ages, np.ascontiguousarray(lacking), lacking_at, heed_from)


@compiled
def _follow(
    hop: HopRules,
    erase: Floats,
    report_loss: Floats,
    steps: Floats,
    ages: Ints,
    lacking: Floats,
    lacking_at: Ints,
    heed_from: Ints,
) -> tuple[Floats, float, float]:
    cases, reports = ages.shape
    states = len(erase)
    repaired, unheard, failed = np.zeros((cases, reports)), np.zeros(states), np.zeros(states)
    lost = repeats = 0.0
    for case in range(cases):
        # asked[i]: the chance of each state when report i is made, and would be answered.
        own, asked = ages[case], np.zeros((reports, states))
        for way in range(lacking.shape[1]):
            since, earliest = lacking_at[case, way], heed_from[case, way]
            lost += _wait(hop, steps, own, asked, lacking[case, way], since, earliest)
        for report in range(reports):
            age = own[report]
            if age > hop.oldest_repeat or age < hop.round_trip:
                continue
            copies = hop.copies if age >= hop.copies_from else 1
            for state in range(states):
                sent = 0.0
                for before in range(states):
                    heard = asked[report, before] * (1 - report_loss[before])
                    sent += heard * steps[hop.round_trip, before, state]
                unheard[state] = asked[report, state] * report_loss[state]
                failed[state] = sent * erase[state] ** copies
                repeats += sent * copies
                if age <= hop.deadline:
                    repaired[case, report] += sent - failed[state]
                else:
                    lost += sent - failed[state]
            lost += _wait(hop, steps, own, asked, unheard, age - hop.round_trip, age + 1)
            lost += _wait(hop, steps, own, asked, failed, age, age + hop.hold_off)
    return repaired, lost, repeats


@subroutine
def _wait(
    hop: HopRules,
    steps: Floats,
    ages: Ints,
    asked: Floats,
    chances: Floats,
    since: int,
    earliest: int,
) -> float:
    """Add the `chances` at age `since` to the first report that arrives from age `earliest` on.

    Gives their sum if there is no such report, and else 0.
    """
    report = np.searchsorted(ages, earliest)
    is_given_up = report == len(ages) or ages[report] > hop.oldest_repeat
    total = 0.0
    for before in range(len(chances)):
        if is_given_up:
            total += chances[before]
            continue
        for state in range(len(chances)):
            step = steps[ages[report] - hop.round_trip - since, before, state]
            asked[report, state] += chances[before] * step
    return total
