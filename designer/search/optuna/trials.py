"""Every measurement is an Optuna trial, so that it is made once, whoever needs it and when.

A worker reserves a measurement by adding a running trial with its key. If two do so at once, the
lower trial number has it. Others fail that trial once its process is gone or has stopped renewing
it. A worker that was only paused then finds its trial finished, keeps its result and goes on.
"""

import os
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import Layout
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria
from designer.search.measure import identity, measure
from designer.search.options import Control, Options, Stopped
from designer.search.optuna.storage import check_study, default_name, open_storage
from designer.search.optuna.trial_params import TrialParams

_RENEW_EVERY = 3.0
_LEASE = 30.0
_SPENT = (TrialState.COMPLETE, TrialState.PRUNED)


class Busy(BaseException):
    """Another worker is making this measurement. Like `Stopped`, it is no plugin's failure."""


class TrialLog:
    """The study of one search.

    Attributes:
        results: Every measurement so far, this worker's or another's, by its key.
        spent: The number of finished trials.
        recording: False once the trials are used up: what must still be confirmed is no trial.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self._problem, self._control, self._shared = problem, control, options.storage is not None
        self._limit = options.trials
        self.recording = True
        facts = problem.fingerprint()
        self._storage = open_storage(options.storage)
        self.study = optuna.create_study(
            storage=self._storage,
            study_name=options.study or default_name(facts),
            direction="maximize" if problem.objective == "rate" else "minimize",
            sampler=optuna.samplers.RandomSampler(0),
            load_if_exists=True,
        )
        check_study(self.study, facts)
        self._study_id = self._storage.get_study_id_from_name(self.study.study_name)
        self._worker = {"host": socket.gethostname(), "pid": os.getpid(), "run": uuid.uuid4().hex}
        self.params = TrialParams(problem)
        self.results: dict[str, Loss] = {}
        self.spent = 0
        self._running: list[FrozenTrial] = []
        self._read: set[int] = set()
        self._renewals: dict[int, tuple[object, float]] = {}
        self.refresh()

    def measure(
        self, candidate: Candidate, stage: str, criteria: Criteria, frames: bool = False
    ) -> Loss:
        """The loss that decides, or that of `frames`. May raise `Busy` or `Stopped`."""
        frames = frames or criteria.by_frames
        key = key_of(candidate, stage, frames)
        if key not in self.results:
            self._control.check()
            self._control.progress(f"measuring {candidate.scheme.name}", self.spent)
            if not self.recording:
                return self._loss(candidate, stage, frames, self._control.check)
            if trial := self._reserve(key, candidate, stage):
                self.run(trial, candidate, stage, criteria, frames)
        return self.results[key]

    def try_ahead(self, candidate: Candidate, stage: str, criteria: Criteria) -> bool:
        """Make this measurement unless someone has it."""
        if key_of(candidate, stage, criteria.by_frames) in self.results:
            return False
        try:
            self.measure(candidate, stage, criteria)
        except Busy:
            return False
        return True

    def check_limit(self) -> None:
        """Stop if no trial is left, counting those that other workers are running."""
        self.refresh()
        if self._limit is not None and self.spent + len(self._running) >= self._limit:
            raise Stopped("trials")

    def ask(self) -> optuna.Trial:
        """A trial whose parameters the study's sampler will choose."""
        trial = self.study.ask()
        with suppress(UpdateFinishedTrialError):
            trial.set_user_attr("worker", self._worker)
        return trial

    def enqueue_again(self, trial: optuna.Trial) -> None:
        """If this trial was enqueued with set choices, have another try them."""
        stored = self.study.get_trials(deepcopy=False)[trial.number]
        if choices := stored.system_attrs.get("fixed_params"):
            self.study.enqueue_trial(choices)

    def adopt(self, trial: optuna.Trial, key: str) -> bool:
        """Reserve a measurement for a trial from `ask`. False if it is done or another has it."""
        with suppress(UpdateFinishedTrialError):
            trial.set_user_attr("key", key)
        self.refresh()
        return key not in self.results and not self._reserved(key, before=trial.number)

    def run(
        self,
        trial: optuna.Trial,
        candidate: Candidate,
        stage: str,
        criteria: Criteria,
        frames: bool,
    ) -> Loss:
        """Make the measurement that this `trial` has reserved, and finish the trial."""
        renewed = time.monotonic()

        def check_in() -> None:
            nonlocal renewed
            self._control.check()
            if self._shared and time.monotonic() - renewed > _RENEW_EVERY:
                renewed = time.monotonic()
                with suppress(UpdateFinishedTrialError):
                    trial.set_user_attr("signed", time.time())

        try:
            loss = self._loss(candidate, stage, frames, check_in)
        except BaseException:
            self.drop(trial, TrialState.FAIL)
            raise
        self.results[key_of(candidate, stage, frames)] = loss
        self.close(trial, candidate, criteria, loss, None)
        return loss

    def close(
        self,
        trial: optuna.Trial,
        candidate: Candidate,
        criteria: Criteria,
        loss: Loss | None,
        misfit: Misfit | None,
    ) -> None:
        """Finish a trial. Without a `loss`, arithmetic was enough and the lower bound stands in."""
        budget, layout, rate = self._problem.budget, candidate.layout, criteria.rate(candidate)
        bound = 1.0 if candidate.bound is None else criteria.least_loss(candidate)
        figures = {
            "rate": rate,
            "loss": loss.value if loss else bound,
            "bytes": layout.packet_bytes if isinstance(layout, Layout) else budget.max_bytes,
        }
        excess = (loss.high if loss else bound) / criteria.limit - 1
        with suppress(UpdateFinishedTrialError):
            trial.set_user_attr("result", figures | {"measured": loss and asdict(loss)})
            trial.set_constraint("max_loss", min(excess, 1e300))
            trial.set_constraint("min_rate", budget.least_rate - rate)
            trial.set_constraint("misfit", float(misfit not in (None, Misfit.LOSS, Misfit.RATE)))
            self.study.tell(trial, figures[self._problem.objective], skip_if_finished=True)
            self._count(trial.number)

    def drop(self, trial: optuna.Trial, state: TrialState) -> None:
        """Finish a trial that has no result."""
        with suppress(UpdateFinishedTrialError):
            finished = self.study.tell(trial, state=state, skip_if_finished=True)
            if finished.state in _SPENT:
                self._count(trial.number)

    def refresh(self) -> None:
        """Read what other workers and earlier runs have done."""
        if not self._shared:
            return
        self._running = []
        for trial in self.study.get_trials(deepcopy=False):
            if trial.number in self._read:
                continue
            self.params.note(trial.distributions)
            if trial.state in _SPENT:
                self._count(trial.number)
                if measured := trial.user_attrs.get("result", {}).get("measured"):
                    self.results[trial.user_attrs["key"]] = Loss(**measured)
            elif trial.state == TrialState.RUNNING and not self._fail_if_abandoned(trial):
                self._running.append(trial)

    def _count(self, number: int) -> None:
        self._read.add(number)
        self.spent = len(self._read)

    def _loss(
        self, candidate: Candidate, stage: str, frames: bool, check_in: Callable[[], None]
    ) -> Loss:
        problem = self._problem
        limit = (None if frames else problem.max_loss) or problem.max_frame_loss or 1.0
        return measure(
            candidate.scheme,
            candidate.code,
            problem,
            stage,
            limit,
            check_in,
            frames=frames,
        )

    def _reserved(self, key: str, before: float = float("inf")) -> bool:
        return any(t.user_attrs.get("key") == key and t.number < before for t in self._running)

    def _reserve(self, key: str, candidate: Candidate, stage: str) -> optuna.Trial | None:
        """None if the result has come in meanwhile."""
        self.refresh()
        if key in self.results:
            return None
        if self._reserved(key):
            raise Busy
        self.check_limit()
        params, distributions = self.params.of(candidate, stage)
        template = optuna.trial.create_trial(
            state=TrialState.RUNNING,
            params=params,
            distributions=distributions,
            user_attrs={"key": key, "worker": self._worker},
        )
        trial = optuna.Trial(self.study, self._storage.create_new_trial(self._study_id, template))
        self.refresh()
        if key in self.results or self._reserved(key, before=trial.number):
            self.drop(trial, TrialState.FAIL)
            raise Busy
        return trial

    def _fail_if_abandoned(self, trial: FrozenTrial) -> bool:
        """Fail a running trial whose worker has died. Clocks need not agree between machines."""
        worker, now = trial.user_attrs.get("worker", {}), time.monotonic()
        if worker == self._worker:
            return False
        renewal = trial.user_attrs.get("signed")
        if self._renewals.setdefault(trial.number, (renewal, now))[0] != renewal:
            self._renewals[trial.number] = renewal, now
        silent = now - self._renewals[trial.number][1] > _LEASE
        if not silent and (worker.get("host") != self._worker["host"] or _alive(worker["pid"])):
            return False
        try:
            self.study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
        except UpdateFinishedTrialError:
            return False
        return True


def key_of(candidate: Candidate, stage: str, frames: bool) -> str:
    """The name of a measurement in the study."""
    return identity(candidate.scheme, candidate.code, stage, frames=frames)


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
