"""What a search found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from designer.design.record import Design, plain
from designer.loss.estimate import Loss


@dataclass(frozen=True)
class Search:
    trials: int
    sampler: str
    optimal: bool
    exhaustive: bool
    """Whether every design was measured, or ruled out by a sound bound, even if none fits."""
    stopped: str | None
    """Why it ended early: "trials", "timeout" or "interrupted"."""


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


@dataclass(frozen=True, kw_only=True)
class Result:
    """The attributes are the keys of `recommend --json`, which docs/command-line.md explains."""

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

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        holdout = self.holdout
        return plain(
            {
                "request": self.request,
                "best": self.best and self.best.to_dict(),
                "alternatives": [design.to_dict() for design in self.alternatives],
                "missing": self.missing,
                "front": [design.to_dict() for design in self.front],
                "floor": self.floor,
                "search": asdict(self.search),
                "loss_in_bursts": self.loss_in_bursts and asdict(self.loss_in_bursts),
                "holdout": holdout
                and {"design": holdout.design.to_dict(), "loss": asdict(holdout.loss)},
                "obstacles": self.obstacles,
                "suggestions": [
                    {"changes": s.changes, "design": s.design.to_dict()} for s in self.suggestions
                ],
            }
        )
