"""The study of one search. Each measurement is made once, whoever needs it and when.

A worker reserves a measurement by writing its key into a running trial. If two do so at once, the
lower trial number has it, so each first waits for the keys of the trials before its own. Others
fail a trial once its process is gone or has stopped renewing it. A worker that was only paused then
finds its trial finished, keeps its result and goes on.
"""

import itertools
import os
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from designer.loss.estimate import Loss
from designer.problem.resolved import Problem
from designer.search.measure import Measurement, measure
from designer.search.options import Control, Options, Stopped
from designer.search.optuna.storage import open_study
from designer.support.work import Meter, OutOfWork

_RENEW_EVERY, _LEASE = 3.0, 30.0
"""In seconds. A lease must outlast a first run's compiling, during which nothing is renewed; a
longer one delays taking over from a dead worker. A judgement."""
_KEY_POLL_SECONDS = 0.01
"""Between looks at another worker's claim. Less waits less, and asks the database more. A
judgement."""
_WORK_OF_A_TRIAL = 2500
"""The steps charged for Optuna's own bookkeeping, so that quick trials use the budget up too. A
rough figure."""
_SPENT = (TrialState.COMPLETE, TrialState.PRUNED)


class Outcome(NamedTuple):
    """A measurement's loss, or None if it ran out of work, and the steps that it took."""

    loss: Loss | None
    work: float


class TrialLog:
    """Runs trials, and keeps what they found.

    Attributes:
        results: Every measurement so far, this worker's or another's, by its key.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self._problem, self._control, self._shared = problem, control, options.storage is not None
        self._study = open_study(problem, options)
        self._worker = {"host": socket.gethostname(), "pid": os.getpid(), "run": uuid.uuid4().hex}
        self.results: dict[str, Outcome] = {}
        self._spent: set[int] = set()
        self._running: list[FrozenTrial] = []
        self._renewals: dict[int, tuple[object, float]] = {}
        self._choices: dict[str, tuple[Any, ...] | None] = {}
        self.refresh()

    @property
    def spent(self) -> int:
        """The number of finished trials."""
        return len(self._spent)

    def has_room(self, trials: float) -> bool:
        """Whether the study has fewer `trials`, counting those that other workers are running."""
        self.refresh()
        return self.spent + len(self._running) < trials

    def run_trials(
        self,
        sampler: BaseSampler,
        objective: Callable[[optuna.Trial], float],
        go_on: Callable[[], bool] = lambda: False,
    ) -> None:
        """Have the study run a trial, and more while `go_on()` and the `sampler` has any left."""
        was_taken_over = False

        def signed(trial: optuna.Trial) -> float:
            nonlocal was_taken_over
            try:
                trial.set_user_attr("worker", self._worker)
                return objective(trial)
            except UpdateFinishedTrialError:
                was_taken_over = True  # this worker was paused, and another took it for dead
                raise

        def after(study: optuna.Study, trial: FrozenTrial) -> None:
            self._read(trial)
            if not go_on():
                study.stop()

        self._study.sampler = sampler
        try:
            self._study.optimize(signed, callbacks=[after])
        except (UpdateFinishedTrialError, ValueError):  # Optuna cannot finish a trial twice
            if not was_taken_over:
                raise
            if go_on():
                self.run_trials(sampler, objective, go_on)

    def free_name(self, name: str, choices: tuple[Any, ...] | None) -> str:
        """The name for a parameter with these `choices`, or for a whole number.

        Optuna refuses a name whose choices differ from those of an earlier trial. So when the set
        of schemes or a scheme's values have changed, the name gets a number: `scheme#2`.
        """
        names = itertools.chain([name], (f"{name}#{number}" for number in itertools.count(2)))
        return next(name for name in names if self._choices.setdefault(name, choices) == choices)

    def is_free(self, key: str, before: float = float("inf")) -> bool:
        """Whether no other worker has this measurement, in a trial numbered below `before`."""
        self.refresh()
        return not any(t.user_attrs.get("key") == key and t.number < before for t in self._running)

    def reserve(self, trial: optuna.Trial, key: str) -> bool:
        """Take a measurement for this `trial`. False if it is made, or another worker was first."""
        trial.set_user_attr("key", key)
        while self.is_free(key, trial.number) and key not in self.results:
            earlier = [other for other in self._running if other.number < trial.number]
            if all("key" in other.user_attrs for other in earlier):
                return True
            if self._control.must_stop():
                break
            time.sleep(_KEY_POLL_SECONDS)
        return False

    def measure(self, wanted: Measurement, work: float, trial: optuna.Trial | None = None) -> None:
        """Add the measurement to `results`, unless it is there or the search is stopped."""
        candidate, frames, problem = wanted.candidate, wanted.frames, self._problem
        limit = (None if frames else problem.max_loss) or problem.max_frame_loss or 1.0
        renewed = time.monotonic()

        def check() -> None:
            nonlocal renewed
            self._control.check()
            if trial and self._shared and time.monotonic() - renewed > _RENEW_EVERY:
                renewed = time.monotonic()
                with suppress(UpdateFinishedTrialError):
                    trial.set_user_attr("signed", time.time())

        if wanted.key in self.results:
            return
        loss = None
        with suppress(Stopped), Meter(work, check) as meter:
            with suppress(OutOfWork):
                loss = measure(
                    candidate.scheme, candidate.code, problem, wanted.stage, limit, frames=frames
                )
            self.results[wanted.key] = Outcome(loss, meter.steps + _WORK_OF_A_TRIAL)

    def refresh(self) -> None:
        """Read what other workers and earlier runs have done."""
        if self._shared:
            self._running = []
            for trial in self._study.get_trials(deepcopy=False):
                if trial.number not in self._spent:
                    self._read(trial)

    def _read(self, trial: FrozenTrial) -> None:
        for name, distribution in trial.distributions.items():
            self._choices[name] = getattr(distribution, "choices", None)
        facts = trial.user_attrs
        if trial.state in _SPENT:
            self._spent.add(trial.number)
            if measured := facts.get("result", {}).get("measured"):
                self.results[facts["key"]] = Outcome(Loss(**measured), facts.get("work", 0))
        elif trial.state == TrialState.RUNNING and facts.get("worker") != self._worker:
            if self._is_abandoned(trial):
                with suppress(UpdateFinishedTrialError):
                    self._study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
            else:
                self._running.append(trial)

    def _is_abandoned(self, trial: FrozenTrial) -> bool:
        """Whether a running trial's worker has died. Clocks need not agree between machines."""
        worker, now = trial.user_attrs.get("worker", {}), time.monotonic()
        renewal = trial.user_attrs.get("signed")
        if self._renewals.setdefault(trial.number, (renewal, now))[0] != renewal:
            self._renewals[trial.number] = renewal, now
        if now - self._renewals[trial.number][1] > _LEASE:
            return True
        return worker.get("host") == self._worker["host"] and not _alive(worker["pid"])


def _alive(pid: int) -> bool:
    if os.name != "posix":
        return True  # signal 0 is no probe there, so the lease decides
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    return True
