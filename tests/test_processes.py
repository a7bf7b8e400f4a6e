import os
import signal
import subprocess
import sys

import pytest

from designer.support import shell
from designer.support.processes import WorkerDied, in_workers


def test_every_task_is_answered_and_prints_do_no_harm():
    with in_workers(abs, [-1, -2, -3], 2, print, quiet=True) as answers:
        assert sorted(answers) == [(-3, 3), (-2, 2), (-1, 1)]


def test_a_dead_worker_is_an_answer():
    with in_workers(os._exit, [3], 1, tuple) as answers:
        assert [type(answer) for _, answer in answers] == [WorkerDied]


def test_a_worker_ignores_ctrl_c_by_itself():
    with in_workers(signal.getsignal, [signal.SIGINT], 1, tuple) as answers:
        assert [answer for _, answer in answers] == [signal.SIG_IGN]


PARENT = """
import os, time
from designer.support.processes import in_workers
with in_workers(time.sleep, [300], 1, print):
    time.sleep(300)
"""


@pytest.mark.skipif(os.name != "posix", reason="it kills the parent with a POSIX signal")
def test_a_busy_worker_ends_with_its_parent():
    with subprocess.Popen(
        [sys.executable, "-u", "-c", PARENT],
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONUNBUFFERED": "1"},
    ) as parent:
        assert parent.stderr.readline() == b"\n"  # the worker's `prepare` has run
        parent.kill()
        # The pipe closes when its last writer, the worker, is gone. It would sleep far longer.
        assert b"Traceback" not in parent.communicate(timeout=120)[1]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("design.json", "design.json"),
        ("5%", "5%"),
        ("5%,8%", '"5%,8%"'),
        (r"C:\My traces\it's.txt", '"C:\\My traces\\it\'s.txt"'),
        ("a folder\\", '"a folder\\\\"'),
        ("srt://h:1?a=1&b=2", '"srt://h:1?a=1&b=2"'),
    ],
)
def test_windows_gets_its_own_quoting(monkeypatch, word, quoted):
    monkeypatch.setattr(shell, "on_windows", lambda: True)
    assert shell.quote(word) == quoted
    assert shell.continuation() is None
