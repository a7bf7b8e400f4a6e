"""Measuring for the benchmarks: every target is a ratio to a baseline taken in the same run."""

import os
import subprocess
import sys
import time
from pathlib import Path

DESIGNER = str(Path(sys.executable).with_name("designer"))
IMPORTS = [sys.executable, "-c", "import numpy, optuna, typer, rich.table, scipy.special"]

# A child's peak memory starts at its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def answer(command, worst_status=1, **environment):
    """A whole process's seconds, peak megabytes and output. Status 1 means that nothing fits."""
    # Not CPU time: the imports alone start BLAS threads, which would inflate the baseline.
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, *command]
    done = subprocess.run(launcher, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode > worst_status or "Traceback" in done.stderr:
        raise RuntimeError(f"{command} failed: {done.stderr}")
    *printed, last = done.stdout.splitlines()
    elapsed, peak = map(float, last.split())
    return elapsed, peak / (2**20 if sys.platform == "darwin" else 2**10), "\n".join(printed)


def process(command, **environment):
    """Seconds and peak megabytes of a whole process that must succeed."""
    return answer(command, worst_status=0, **environment)[:2]


def designer(arguments, **environment):
    return process([DESIGNER, *arguments.split()], **environment)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(*jobs, rounds=5):
    """Each job's best time. They take turns, so that a busy moment hits all alike."""
    for job in jobs:
        job()
    return [
        min(times)
        for times in zip(*([seconds(job) for job in jobs] for _ in range(rounds)), strict=True)
    ]


class Scorecard:
    """Prints a Markdown table, and remembers whether a target was missed."""

    def __init__(self):
        self.missed = False
        print("| job | measured | target | |\n| --- | --- | --- | --- |")

    def row(self, job, value, unit, *, at_most=None, at_least=None, note=""):
        met = value <= at_most if at_least is None else value >= at_least
        target = f"at most {at_most:,}" if at_least is None else f"at least {at_least:,}"
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
        self.missed |= not met
        print(
            f"| {job} | {shown} {unit}{note} | {target} | {'met' if met else 'MISSED'} |",
            flush=True,
        )
