"""What a search found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from designer.design.record import Design, plain
from designer.loss.estimate import Loss
from designer.problem.resolved import Problem

TABLE_ROWS = 4
"""The pick and its runners-up. Each row costs a search. A judgement."""


@dataclass(frozen=True)
class Search:
    """How far a search went.

    Attributes:
        trials: The measurements in the study, those of earlier runs and other workers included.
        sampler: The sampler that was asked for, or the class name of a sampler object.
        optimal: Whether no code of these schemes is over 1% better than the pick in the objective.
        exhaustive: The same; or, without a pick, whether it was shown that no code fits.
        stopped: Why it ended early, if it did: "trials", "timeout" or "interrupted".
        unfinished: Whether its budget of work left codes untried that might beat the pick.
    """

    trials: int
    sampler: str
    optimal: bool
    exhaustive: bool
    stopped: str | None
    unfinished: bool = False


@dataclass(frozen=True)
class Holdout:
    """The pick made on the first half of the traces, and how it does on the second."""

    design: Design
    loss: Loss


@dataclass(frozen=True)
class Suggestion:
    """A change to the request after which a design fits."""

    changes: Mapping[str, Any]
    """New values by `Request` field."""
    design: Design
    is_bound: bool = False
    """Whether the design only shows that one fits, and a full search may find a cheaper one."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `recommend` found. The attributes are the keys of `recommend --json`.

    Attributes:
        request: Every option with the value in force, and the assumptions made.
        best: The pick; None if nothing fits.
        alternatives: Each scheme's best design, the pick first.
        missing: For each scheme without a design, why it has none. It also has the user's own
            plugins that did not compete.
        front: The designs that no other beats on both effective rate and loss, by falling rate.
            They keep every limit of the request but those on loss and rate.
        floor: The share of messages with no path in time, which no code of the kinds that
            compete can deliver.
        search: How far the search went, and so what is known of the pick.
        loss_in_bursts: For independent losses, what the pick would lose if the same share came
            in bursts of 3 packets on average.
        holdout: For traces, a check of whether a pick made on them holds for the future.
        obstacles: When nothing fits, sentences on what rules out every code.
        suggestions: When nothing fits, the changes to the request after which a design does,
            the nearest first.
        rate_ceiling: The rate that no code with one packet a slot can pass within the loss limit.
            None if it is unknown for these hops, or if the pick sends repair packets.
        own_best: For a request with `tool`, the best of our own schemes for the same request;
            None if none fits.
        at_face_value: For traces, the cheaper design that meets the limits on them, although they
            are too short to vouch for that; None if their length does not decide the pick.
        with_packets: For a request with `interval`, which leaves repair packets out, the best
            design that has them; None if none fits.
    """

    request: Mapping[str, Any]
    best: Design | None
    alternatives: tuple[Design, ...]
    missing: Mapping[str, str]
    front: tuple[Design, ...]
    floor: float
    search: Search
    loss_in_bursts: Loss | None = None
    holdout: Holdout | None = None
    obstacles: tuple[str, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    rate_ceiling: float | None = None
    own_best: Design | None = None
    at_face_value: Design | None = None
    with_packets: Design | None = None
    _problem: Problem | None = field(default=None, repr=False, compare=False)
    _runners_up_settled: bool = field(default=True, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain(_as_json(self))


def _as_json(value: object) -> Any:
    if isinstance(value, Design):
        return value.to_dict()
    if is_dataclass(value):
        names = (each.name for each in fields(value) if not each.name.startswith("_"))
        return {name: _as_json(getattr(value, name)) for name in names}
    return list(map(_as_json, value)) if isinstance(value, tuple) else value


def problem_of(result: Result) -> Problem:
    """The resolved request behind a result of `recommend`, with its traces already read."""
    if result._problem is None:
        raise ValueError("this Result did not come from recommend()")
    return result._problem


def has_true_runners_up(result: Result) -> bool:
    """Whether the search for the table's other rows came to its end."""
    return result._runners_up_settled
