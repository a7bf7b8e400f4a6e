"""Extra processes for `--jobs`. They run the same search, and the storage shares out the trials."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.search.coordinator import Coordinator
from designer.search.effort import Aim
from designer.search.options import Control, Options
from designer.search.optuna.storage import quietly
from designer.search.optuna.trials import TrialLog
from designer.search.spaces import search_spaces
from designer.support.processes import in_workers


@contextlib.contextmanager
def shared_storage(options: Options) -> Iterator[Options]:
    """Processes cannot share a study in memory, so they get a temporary file."""
    if options.jobs == 1 or options.storage is not None:
        yield options
        return
    with tempfile.TemporaryDirectory(prefix="designer-", ignore_cleanup_errors=True) as folder:
        yield replace(options, storage=f"sqlite:///{Path(folder) / 'study.db'}")


@contextlib.contextmanager
def workers(problem: Problem, options: Options, aim: Aim, trial_log: TrialLog) -> Iterator[None]:
    """`options.jobs` less one processes add trials for as long as the block lasts."""
    if options.jobs == 1:
        yield
        return
    tasks = [(replace(problem), options, aim)] * (
        options.jobs - 1
    )  # a copy has no caches to pickle
    prepare = partial(registry.load_plugins, registry.plugin_files())
    with in_workers(_assist, tasks, len(tasks), prepare, quiet=True):
        yield
    trial_log.refresh()  # fails the trials that they were looking ahead with


def _assist(task: tuple[Problem, Options, Aim]) -> None:
    problem, options, aim = task
    # A scheme that the caller registered from Python is unknown here.
    known = [name for name in problem.schemes if name in registry.entries()]
    with quietly():
        Coordinator(problem, options, Control(), search_spaces(problem, known)).assist(aim)
