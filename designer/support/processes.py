"""The one pool of worker processes. They end with their parent, however it ends.

They are plain subprocesses, since `multiprocessing` would run the caller's main script again.
Tasks go through pipes, where no process list shows a storage's password.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from designer.support.tuning import tune_process

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.1


class WorkerDied:
    """The answer to a task whose process ended without giving one."""


@contextlib.contextmanager
def in_workers(
    function: Callable[[Task], Answer],
    tasks: Sequence[Task],
    jobs: int,
    prepare: Callable[[], None],
    quiet: bool = False,
) -> Iterator[Iterator[tuple[Task, Answer | WorkerDied]]]:
    """Start `function` on the `tasks` in `jobs` processes, and end them when the block ends.

    Args:
        function: Run on each task. It, the tasks and the answers must be fit to pickle.
        tasks: Handed out in order.
        jobs: The most processes to start.
        prepare: Run once in each process before its first task.
        quiet: Discard what the processes print.

    Yields:
        Each task with its answer, as it finishes. The work goes on whether or not this is read.
    """
    waiting = deque(tasks)
    finished: queue.SimpleQueue[tuple[Task, Answer | WorkerDied]] = queue.SimpleQueue()

    def feed(process: subprocess.Popen[bytes]) -> None:
        # Once the process has died its pipes fail at once, so no task is left without an answer.
        for task in _taken_from(waiting):
            finished.put((task, _ask(process, prepare, function, task)))

    def answers() -> Iterator[tuple[Task, Answer | WorkerDied]]:
        left = len(tasks)
        while left:
            # On Windows, Ctrl-C cannot break a wait that has no time limit.
            with contextlib.suppress(queue.Empty):
                yield finished.get(timeout=_POLL_SECONDS)
                left -= 1

    with contextlib.ExitStack() as stack:
        for _ in range(min(jobs, len(tasks))):
            process = _start(quiet)
            feeder = threading.Thread(target=feed, args=(process,), daemon=True)
            feeder.start()
            stack.callback(_stop, process, feeder)
        stack.callback(waiting.clear)
        yield answers()


def _taken_from(waiting: deque[Task]) -> Iterator[Task]:
    with contextlib.suppress(IndexError):  # another thread may take the last one first
        while True:
            yield waiting.popleft()


def _start(quiet: bool) -> subprocess.Popen[bytes]:
    # In a group of its own, a worker gets no Ctrl-C: its parent decides what that means.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if quiet else None,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _ask(process: subprocess.Popen[bytes], prepare: object, function: object, task: object) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        # Two pickles, since the task may hold what only `prepare` makes known.
        process.stdin.write(pickle.dumps(prepare) + pickle.dumps((function, task)))
        process.stdin.flush()
        return pickle.load(process.stdout)
    except Exception:  # whatever went wrong, the thread that waits for the answer must get one
        process.kill()
        return WorkerDied()


def _stop(process: subprocess.Popen[bytes], feeder: threading.Thread) -> None:
    process.kill()
    feeder.join()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()
    process.wait()


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    tune_process()
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    tasks, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a plugin's print must not get among the answers
    prepared = False
    while tasks.peek(1):
        prepare = pickle.load(tasks)
        if not prepared:
            prepare()
            prepared = True
        function, task = pickle.load(tasks)
        answers.write(pickle.dumps(function(task)))
        answers.flush()


def _exit_with(parent: int) -> None:
    """Watches the process and not its pipe.

    On Windows, a thread that waits on standard input hangs the loading of SciPy's libraries.
    """
    if sys.platform == "win32":
        import _winapi

        with contextlib.suppress(OSError):  # it has gone already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
