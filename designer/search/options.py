"""How to search, as opposed to what for; and when to stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from designer.search import effort
from designer.support import limits, units
from designer.support.errors import InputError, quoted
from designer.support.work import SECOND

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

SAMPLERS = ("auto", "tpe", "nsga2", "random")
_MAX_STUDY_NAME = 200
"""Well within the 512 characters of Optuna's column for it."""

Progress = Callable[[str, int], None]
"""Told what the search is doing, and how many trials are done."""


@dataclass(frozen=True)
class Options:
    """The keywords of `recommend` that say how to search, checked."""

    sampler: "str | BaseSampler" = "auto"
    trials: int | None = None
    timeout: float | None = None
    jobs: int = 1
    storage: str | None = None
    study: str | None = None

    @classmethod
    def parse(
        cls,
        sampler: object,
        trials: object,
        timeout: object,
        jobs: object,
        storage: str | None,
        study: str | None,
    ) -> "Options":
        if study is not None and storage is None:
            raise InputError("--study names a study in a storage. Give --storage too.")
        if study is not None and not (
            0 < len(study.strip()) <= _MAX_STUDY_NAME and study.isprintable()
        ):
            raise InputError(
                f"--study takes a name of 1 to {_MAX_STUDY_NAME} printable characters."
            )
        return cls(
            _sampler(sampler),
            None if trials is None else units.integer(trials, "--trials", 1, limits.MAX_TRIALS),
            None if timeout is None else _seconds(timeout),
            units.integer(jobs, "--jobs", 1, limits.MAX_JOBS),
            storage,
            study,
        )

    @property
    def work(self) -> float:
        """The steps that the search for the pick may take. `trials` or `timeout` buys more."""
        bought = (self.trials or 0) * effort.A_TRIAL, (self.timeout or 0) * SECOND
        return max(effort.SEARCH, *bought)


def _sampler(given: object) -> "str | BaseSampler":
    if isinstance(given, str):
        if given not in SAMPLERS:
            raise InputError(f"--sampler takes {', '.join(SAMPLERS)}, not {quoted(given)}.")
        return given
    from optuna.samplers import BaseSampler

    if not isinstance(given, BaseSampler):
        raise InputError(
            f"sampler takes {', '.join(SAMPLERS)} or a sampler object of Optuna's, such as "
            f"optuna.samplers.TPESampler(), not {quoted(given)}."
        )
    return given


def _seconds(value: object) -> float:
    if isinstance(value, str) and value.strip().endswith("s"):
        value = float(units.duration(value, "--timeout"))
    return units.real(value, "--timeout", 0.001, limits.MAX_SECONDS)


class Stopped(BaseException):
    """Ends a slow step early. No `except Exception`, in a plugin or around one, catches this."""


class Control:
    """Asked often whether to go on.

    Attributes:
        stopped: "timeout" or "interrupted", from when that was first seen.
    """

    def __init__(
        self,
        timeout: float | None = None,
        stop: Callable[[], bool] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        self._stop = stop or (lambda: False)
        self.progress = progress or (lambda doing, trials: None)
        self.stopped: str | None = None

    def must_stop(self) -> bool:
        """Whether the deadline has passed or `stop()` was true."""
        if self._stop():
            self.stopped, self._deadline = self.stopped or "interrupted", -math.inf
        if late := time.monotonic() > self._deadline:
            self.stopped = self.stopped or "timeout"
        return late

    def check(self) -> None:
        """Raise `Stopped` if the work `must_stop`."""
        if self.must_stop():
            raise Stopped

    def allow(self, seconds: float) -> None:
        """After a stop, grant this long to finish up. Before one, put a nearer deadline off."""
        if self.stopped:
            self._deadline, self._stop = -math.inf, lambda: False
        self._deadline = max(self._deadline, time.monotonic() + seconds)
