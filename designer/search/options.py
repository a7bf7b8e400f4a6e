"""How to search, as opposed to what for; and when to stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from designer.support import limits, units
from designer.support.errors import InputError, quoted

SAMPLERS = ("auto", "tpe", "nsga2", "random")
_MAX_STUDY_NAME = 200

Progress = Callable[[str, int], None]
"""Told what the search is doing, and how many trials are done."""


@dataclass(frozen=True)
class Options:
    """The keywords of `recommend` that say how to search, checked."""

    sampler: str = "auto"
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
        if not isinstance(sampler, str) or sampler not in SAMPLERS:
            raise InputError(f"--sampler takes {', '.join(SAMPLERS)}, not {quoted(sampler)}.")
        if study is not None and storage is None:
            raise InputError("--study names a study in a storage. Give --storage too.")
        if study is not None and not (
            0 < len(study.strip()) <= _MAX_STUDY_NAME and study.isprintable()
        ):
            raise InputError(
                f"--study takes a name of 1 to {_MAX_STUDY_NAME} printable characters."
            )
        return cls(
            sampler,
            None if trials is None else units.integer(trials, "--trials", 1, limits.MAX_TRIALS),
            None if timeout is None else _seconds(timeout),
            units.integer(jobs, "--jobs", 1, limits.MAX_JOBS),
            storage,
            study,
        )


def _seconds(value: object) -> float:
    if isinstance(value, str) and value.strip().endswith("s"):
        value = float(units.duration(value, "--timeout"))
    return units.real(value, "--timeout", 0.001, limits.MAX_SECONDS)


class Stopped(BaseException):
    """The search must end now. No `except Exception`, in a plugin or around one, catches this."""


class Control:
    """Asked often whether to go on: `check` raises `Stopped` at the deadline or on `stop()`."""

    def __init__(
        self,
        timeout: float | None = None,
        stop: Callable[[], bool] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        self._stop = stop or (lambda: False)
        self.progress = progress or (lambda doing, trials: None)

    def check(self) -> None:
        if self._stop():
            raise Stopped("interrupted")
        if time.monotonic() > self._deadline:
            raise Stopped("timeout")

    def allow(self, seconds: float) -> None:
        """Grant time to finish up after a stop."""
        self._deadline, self._stop = time.monotonic() + seconds, lambda: False

    def allow_at_least(self, seconds: float) -> None:
        """Put the deadline off if it is nearer than this."""
        self._deadline = max(self._deadline, time.monotonic() + seconds)
