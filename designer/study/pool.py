"""Running tasks in several processes, which end with their parent however it ends."""

import contextlib
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from designer.plugins import registry
from designer.study.tasks import Task
from designer.study.work import Outcome, perform
from designer.support.errors import DesignerError

Finished = tuple[Task, Outcome | DesignerError]


def performed(tasks: Sequence[Task], jobs: int) -> Generator[Finished, None, None]:
    """Each task with its outcome, as it finishes. Closing the generator ends the processes."""
    if min(jobs, len(tasks)) <= 1:
        yield from ((task, _attempt(task)) for task in tasks)
        return
    waiting = list(reversed(tasks))
    workers: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, Task] = {}

    def feed(pipe: Connection) -> None:
        if waiting:
            busy[pipe] = waiting.pop()
            with contextlib.suppress(OSError):  # a dead worker shows when its answer is read
                pipe.send(busy[pipe])

    try:
        for _ in range(min(jobs, len(tasks))):
            pipe, workers[pipe] = _start()
            feed(pipe)
        while busy:
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                task = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    outcome = DesignerError("its process died. Try again with --jobs 1.")
                else:
                    feed(pipe)
                yield task, outcome
    finally:
        for pipe, process in workers.items():
            process.kill()
            process.join()
            pipe.close()


def _attempt(task: Task) -> Outcome | DesignerError:
    try:
        return perform(task)
    except DesignerError as error:
        return error


def _start() -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    files = [entry.file for entry in registry.entries().values() if entry.file]
    process = context.Process(target=_serve, args=(theirs, files))
    # Ctrl-C reaches the whole group. A child inherits this, so it is deaf from its first import.
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process.start()
    finally:
        signal.signal(signal.SIGINT, before)
    theirs.close()
    return ours, process


def _serve(pipe: Connection, plugin_files: Sequence[str]) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    for file in plugin_files:
        registry.load_plugin(file)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_attempt(pipe.recv()))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
