"""Extra processes for `--jobs`. They run the same search, and the storage shares out the trials."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.search.coordinator import Coordinator
from designer.search.hints import search_spaces
from designer.search.options import Control, Options
from designer.search.optuna.storage import quietly
from designer.search.optuna.trials import TrialLog


@contextlib.contextmanager
def shared_storage(options: Options) -> Iterator[Options]:
    """Processes cannot share a study in memory, so they get a temporary file."""
    if options.jobs == 1 or options.storage is not None:
        yield options
        return
    with tempfile.TemporaryDirectory(prefix="designer-", ignore_cleanup_errors=True) as folder:
        yield replace(options, storage=f"sqlite:///{Path(folder) / 'study.db'}")


@contextlib.contextmanager
def workers(problem: Problem, options: Options, trial_log: TrialLog) -> Iterator[None]:
    """Plain subprocesses: `multiprocessing` would run the caller's main script again."""
    if options.jobs == 1:
        yield
        return
    files = [entry.file for entry in registry.entries().values() if entry.file]
    # The task goes through a pipe, where no process list shows the storage's password.
    task = pickle.dumps((files, replace(problem), options))
    command = [sys.executable, "-P", "-m", __name__]
    processes = [
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        for _ in range(options.jobs - 1)
    ]
    try:
        for process in processes:
            assert process.stdin is not None
            with contextlib.suppress(BrokenPipeError):
                process.stdin.write(task)
                process.stdin.flush()
        yield
    finally:
        for process in processes:
            assert process.stdin is not None
            with contextlib.suppress(BrokenPipeError):
                process.stdin.close()
            process.kill()
            process.wait()
    trial_log.refresh()  # fails the trials that they were looking ahead with


def _work() -> None:
    """Runs until the search is done or the pipe closes, as it does when the parent is killed."""
    warnings.simplefilter("ignore")
    files, problem, options = pickle.load(sys.stdin.buffer)
    listener = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()
    for file in files:
        registry.load_plugin(file)
    spaces = search_spaces(
        problem, [name for name in problem.schemes if name in registry.schemes()]
    )
    with quietly():
        Coordinator(
            problem, options, Control(stop=lambda: not listener.is_alive()), spaces
        ).assist()


if __name__ == "__main__":
    _work()
