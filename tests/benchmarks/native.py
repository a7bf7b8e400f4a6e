"""The C library and `BlockCode` beside ISA-L: python tests/benchmarks/native.py

It needs a C compiler and Debian's libisal-dev. Times are the CPU time of one thread.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import Scorecard

import designer
from designer.coding import BlockCode, galois_field, generator_matrix
from designer.output.export.c_library import write_library

K, M, BYTES = 20, 10, 1200
MAIN_JOB_LOSS = (0.05, 0.08)


def jobs_of(design, folder, *options):
    """native.c, built with the design's library as a user would build it: plain -O2."""
    write_library(design, folder)
    sources = (Path(__file__).with_name("native.c").resolve(), "streamcode.c")
    command = ["cc", "-std=c99", "-O2", "-shared", "-fPIC", "-I.", *sources, *options, "-o", "a.so"]
    if subprocess.run(command, cwd=folder).returncode:
        sys.exit("The jobs did not build. Install a C compiler and libisal-dev.")
    return ctypes.CDLL(str(folder / "a.so"))


def c_job(function):
    """Checks the job's results once, and gives a way to run it unchecked."""
    if not function(ctypes.c_long(2000), 1):
        sys.exit(f"{function.__name__} gave wrong bytes.")
    return lambda count: function(ctypes.c_long(count), 0)


def python_job(packets):
    code = BlockCode(K, M)
    code.encode(packets)

    def run(count):
        for _ in range(count):
            code.encode(packets)

    return run


def seconds_each(*jobs, count, rounds=40):
    """Each job's best time for one item. They take turns, so that a busy moment hits all alike."""

    def timed(job):
        start = time.thread_time()
        job(count)
        return (time.thread_time() - start) / count

    return np.min([[timed(job) for job in jobs] for _ in range(rounds)], axis=0)


def blocks(card, folder):
    request = designer.Request(T=K - 1, hops=1, loss="10%", payload=BYTES, max_bytes=1500)
    design = designer.evaluate("block", request, {"k": K, "m": M, "depth": 1})
    assert design.field_size == 256
    jobs = jobs_of(design, folder, "-DBESIDE_ISAL", "-lisal")
    jobs.set_up(generator_matrix(galois_field(256), K + M, K).T.astype(np.uint8).tobytes())
    packets = [os.urandom(BYTES) for _ in range(K)]
    array = np.array([list(packet) for packet in packets], np.uint8)
    of_isal = (jobs.isal_encode, jobs.isal_repair, jobs.isal_repair_multiply)
    in_c = map(c_job, (*of_isal, jobs.encode, jobs.repair))
    times = seconds_each(*in_c, python_job(packets), python_job(array), count=500)
    isal_encode, isal_repair, isal_multiply, encode, repair, of_bytes, of_array = times

    def row(job, ours, theirs, target, remark=""):
        note = f" ({ours * 1e6:.1f} µs against {theirs * 1e6:.1f}{remark})"
        card.row(job, theirs / ours, "times ISA-L", at_least=target, note=note)

    row(f"C, encoding {K} + {M} packets of {BYTES} bytes", encode, isal_encode, 0.8)
    share = f", of which ISA-L's multiplying takes {isal_multiply * 1e6:.1f}"
    row("C, repairing 5 of them, inversion included", repair, isal_repair, 0.5, share)
    row("Python, encoding that block from a list of bytes", of_bytes, isal_encode, 0.3)
    row("Python, encoding that block from an array", of_array, isal_encode, 0.3)


def chain(card, folder):
    pick = designer.recommend(designer.Request(T=11, max_bytes=200)).best
    request = designer.Request(T=pick.T, max_bytes=BYTES)
    design = designer.evaluate(pick.scheme, request, pick.params, loss=False)
    jobs = jobs_of(design, folder)
    hop_loss = (ctypes.c_double * 2)(*MAIN_JOB_LOSS)
    jobs.set_up(hop_loss)
    (seconds,) = seconds_each(c_job(jobs.chain), count=20_000, rounds=20)
    delivered, due = (ctypes.c_long.in_dll(jobs, name).value for name in ("delivered", "due"))
    card.row(
        f"C, the whole chain of the main job's pick in {BYTES} bytes, at its loss",
        8 * design.payload_bytes / seconds / 1e9,
        "Gbit/s of payload",
        at_least=1,
        note=f" (`{design.scheme}`, losing {1 - delivered / due:.1e} of messages)",
    )


if __name__ == "__main__":
    scorecard = Scorecard()
    with tempfile.TemporaryDirectory() as temporary:
        blocks(scorecard, Path(temporary, "blocks"))
        chain(scorecard, Path(temporary, "chain"))
    sys.exit(scorecard.missed)
