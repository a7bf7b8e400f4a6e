"""One node as a process on loopback, fed what the nodes before it would send over lossy hops."""

import random
import re
import select
import socket
import subprocess
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from designer.network.virtual import START, VirtualPath

PAYLOAD, SECONDS, LOSS = 1200, 3, 0.02
HOST = "127.0.0.1"


class Record(NamedTuple):
    """What a node took, and each datagram that went in or came out, with its time."""

    cpu_seconds: float
    megabytes: float
    seconds_to_start: float
    went: list[tuple[bytes, float]]
    came: list[tuple[bytes, float]]


def inputs_of_each_node(plan, roles, interval):
    """For each of the `roles`, (seconds, datagram) as it would get them. Messages are numbered."""
    draw, count = random.Random(0), round(SECONDS / interval)
    timed = [(n * interval, n.to_bytes(4) + draw.randbytes(PAYLOAD - 4)) for n in range(count)]
    path, inputs = VirtualPath(plan), {role: [] for role in roles} | {"source": timed}

    def link(role, datagram, now):
        if draw.random() < LOSS:
            return []
        inputs[role].append((now - START, datagram))
        return [0]

    path.links = [partial(link, role) for role in roles[1:]]
    for _, datagram in timed:
        path.send(datagram)
        path.wait(interval)
    return inputs


def cpu_seconds(process):
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9


def fed(command, inputs):
    """Start the node, send it each of the `inputs` at its time, and stop it."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ours:
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
        ours.bind((HOST, 0))
        command = [*command, "--listen", "0", "--to", str(ours.getsockname()[1])]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        launched, went, came = time.perf_counter(), [], []
        with subprocess.Popen(command, **pipes) as node:
            try:
                port = int(node.stderr.readline().partition(",")[0].rpartition(":")[2])
                began, before = time.perf_counter(), cpu_seconds(node)
                for seconds, datagram in [*inputs, (SECONDS + 0.1, b"")]:
                    due = began + seconds
                    while select.select([ours], [], [], max(0, due - time.perf_counter()))[0]:
                        came.append((ours.recv(2**16), time.perf_counter()))
                    went.append((datagram, time.perf_counter()))
                    ours.sendto(datagram, (HOST, port))
                cpu = cpu_seconds(node) - before
                status = Path(f"/proc/{node.pid}/status").read_text()
            finally:
                node.kill()
    megabytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
    return Record(cpu, megabytes, began - launched, went[:-1], came)
