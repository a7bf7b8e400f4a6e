"""`streamcode-node` beside `designer run`: CPU time for a message, memory, and time to start.

Each node runs alone on loopback, and is fed what the node before it would send over a lossy hop.
"""

import random
import re
import select
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import DESIGNER, Scorecard

import designer
from designer.network.plan import Plan
from designer.network.virtual import START, VirtualPath
from designer.output.export.c_library import write_library

PPS, PAYLOAD, SECONDS, LOSS, ROUNDS = 5000, 1200, 3, 0.02, 3
HOST = "127.0.0.1"
REQUEST = designer.Request(pps=PPS, payload=PAYLOAD, T=100, loss=[LOSS])
DESIGNS = {
    "block": {"k": 20, "m": 10, "depth": 1, "relay": "forward"},
    "sliding": {"k": 16, "m": 1, "window": 100, "relay": "forward"},
}


def inputs_by_role(design):
    """Each is a list of (seconds, datagram)."""
    draw, path = random.Random(0), VirtualPath(Plan(design))
    sent, arrived = [(n / PPS, draw.randbytes(PAYLOAD)) for n in range(SECONDS * PPS)], []

    def link(datagram, now):
        if draw.random() >= LOSS:
            arrived.append((now - START, datagram))
        return []

    path.links = [link]
    for _, datagram in sent:
        path.send(datagram)
        path.wait(1 / PPS)
    return {"source": sent, "destination": arrived}


def cpu_seconds(process):
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9


def measure(command, inputs):
    """Microseconds of CPU for a message, peak megabytes, and milliseconds to start."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ours:
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
        ours.bind((HOST, 0))
        command = [*command, "--listen", "0", "--to", str(ours.getsockname()[1])]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        launched, came = time.perf_counter(), 0
        with subprocess.Popen(command, **pipes) as node:
            try:
                port = int(node.stderr.readline().partition(",")[0].rpartition(":")[2])
                began, before = time.perf_counter(), cpu_seconds(node)
                for seconds, datagram in [*inputs, (SECONDS + 0.1, b"")]:
                    due = began + seconds
                    while select.select([ours], [], [], max(0, due - time.perf_counter()))[0]:
                        came += bool(ours.recv(2**16))
                    ours.sendto(datagram, (HOST, port))
                cpu = cpu_seconds(node) - before
                status = Path(f"/proc/{node.pid}/status").read_text()
            finally:
                node.kill()
    if came < 0.97 * SECONDS * PPS:
        sys.exit(f"only {came} datagrams came out of {command}")
    megabytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
    return 1e6 * cpu / (SECONDS * PPS), megabytes, 1000 * (began - launched)


def compare(card, job, c_command, python_command, inputs):
    rounds = [
        [*measure(c_command, inputs), *measure(python_command, inputs)] for _ in range(ROUNDS)
    ]
    cpu, memory, start, their_cpu, their_memory, their_start = map(min, zip(*rounds, strict=True))
    note = f" ({cpu:.0f} µs against {their_cpu:.0f})"
    card.row(f"{job}, CPU", their_cpu / cpu, "times less", at_least=3, note=note)
    card.row(f"{job}, memory", memory, "MB", at_most=5, note=f" (against {their_memory:.0f})")
    note = f" ({start:.0f} ms against {their_start:.0f})"
    card.row(f"{job}, start", their_start / start, "times sooner", at_least=20, note=note)


def main():
    card = Scorecard()
    for scheme, params in DESIGNS.items():
        design = designer.evaluate(scheme, REQUEST, params, loss=False)
        with tempfile.TemporaryDirectory() as folder:
            design.save(file := f"{folder}/design.json")
            write_library(design, folder)
            subprocess.run(["make", "-s", "-C", folder], check=True)
            for role, inputs in inputs_by_role(design).items():
                commands = [f"{folder}/streamcode-node", role], [DESIGNER, "run", role, file]
                compare(card, f"`{scheme}` {role}", *commands, inputs)
    sys.exit(card.missed)


if __name__ == "__main__":
    main()
