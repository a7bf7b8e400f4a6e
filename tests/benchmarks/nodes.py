"""How much each node of `designer run` carries on one core, and the delay that it adds.

Each node runs alone as a process on loopback, and is fed what the node before it would send over
lossy hops. Its capacity is the payload that it carried for each second of its CPU time, so the
target is a ratio: the share of one core that 50 Mbit/s takes.
"""

import os
import random
import select
import socket
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import designer
from designer.network.plan import Plan
from designer.network.virtual import START, VirtualPath
from designer.network.wire.frames import PACKET

BITRATE, PAYLOAD, SECONDS, LOSS = 50e6, 1200, 3, 0.02
INTERVAL = 8 * PAYLOAD / BITRATE
HOST = "127.0.0.1"
REQUEST = designer.Request(bitrate=BITRATE, T=100, loss=[LOSS] * 2, max_bytes=2000)
DESIGNS = {
    "sliding": {"k": 16, "m": 1, "window": 100, "relay": "recode"},
    "block": {"k": 20, "m": 4, "depth": 1, "relay": "forward"},
    "recode": {"k": 6, "n": 7, "window": 20},
}
ROLES = ("source", "relay", "destination")


def inputs_of_each_node(plan):
    """For each role, (seconds, datagram) as it would get them."""
    draw, count = random.Random(0), int(SECONDS / INTERVAL)
    timed = [(n * INTERVAL, n.to_bytes(4) + draw.randbytes(PAYLOAD - 4)) for n in range(count)]
    path, inputs = VirtualPath(plan), {"source": timed, "relay": [], "destination": []}

    def link(role, datagram, now):
        if draw.random() < LOSS:
            return []
        inputs[role].append((now - START, datagram))
        return [0]

    path.links = [partial(link, role) for role in ROLES[1:]]
    for _, datagram in timed:
        path.send(datagram)
        path.wait(INTERVAL)
    return inputs


def slot_of(plan, role_index, datagram):
    """The slot of a message or of its own packet, on its way into the node with this index."""
    if role_index in (0, len(ROLES)):
        return int.from_bytes(datagram[:4])
    frame = plan.framer(role_index - 1).unpack(datagram, START)
    slot, place = plan.schedules[role_index - 1].locate(frame.position)
    return slot if (frame.kind, place) == (PACKET, 0) else None


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def through(file, role, inputs):
    """The node's CPU seconds, and when each datagram went in and each came out."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ours:
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
        ours.bind((HOST, 0))
        words = ["run", role, file, "--listen", "0", "--to", str(ours.getsockname()[1])]
        # An empty slot, sent when this feeder stalls, would part the slots from the messages.
        words += ["--interval", "100ms"]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-m", "designer", *words], **pipes) as node:
            try:
                port = int(node.stderr.readline().partition(",")[0].rpartition(":")[2])
                went, came, before, began = [], [], cpu_seconds(node), time.perf_counter()
                for seconds, datagram in [*inputs, (SECONDS + 0.1, b"")]:
                    while select.select(
                        [ours], [], [], max(0, began + seconds - time.perf_counter())
                    )[0]:
                        came.append((ours.recv(2**16), time.perf_counter()))
                    went.append((datagram, time.perf_counter()))
                    ours.sendto(datagram, (HOST, port))
                return cpu_seconds(node) - before, went[:-1], came
            finally:
                node.kill()


def main():
    print(
        "| code | node | share of a core at 50 Mbit/s | added delay, median | 99th percentile | |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    missed = False
    for scheme, params in DESIGNS.items():
        design = designer.evaluate(scheme, REQUEST, params, loss=False)
        plan = Plan(design)
        inputs = inputs_of_each_node(plan)
        with tempfile.TemporaryDirectory() as folder:
            design.save(file := f"{folder}/design.json")
            for index, role in enumerate(ROLES):
                cpu, went, came = through(file, role, inputs[role])
                entered = {slot_of(plan, index, datagram): at for datagram, at in went}
                left = {slot_of(plan, index + 1, datagram): at for datagram, at in came}
                slots = entered.keys() & left.keys() - {None}
                median, rare = np.percentile([left[s] - entered[s] for s in slots], [50, 99]) * 1000
                met = cpu <= SECONDS and len(slots) > 0.9 * len(inputs["source"])
                missed |= not met
                cells = f"{cpu / SECONDS:.0%} | {median:.2f} ms | {rare:.2f} ms"
                print(
                    f"| `{scheme}` | {role} | {cells} | {'met' if met else 'MISSED'} |", flush=True
                )
    sys.exit(missed)


if __name__ == "__main__":
    main()
