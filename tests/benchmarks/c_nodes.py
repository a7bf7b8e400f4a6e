"""`streamcode-node` beside `designer run`: CPU time for a message, memory, and time to start.

Each node runs alone on loopback, and is fed what the node before it would send over a lossy hop.
"""

import subprocess
import sys
import tempfile

from node_process import LOSS, PAYLOAD, SECONDS, fed, inputs_of_each_node
from timing import DESIGNER, Scorecard

import designer
from designer.network.plan import Plan
from designer.output.export.c_library import write_library

PPS, ROUNDS, ROLES = 5000, 3, ("source", "destination")
REQUEST = designer.Request(pps=PPS, payload=PAYLOAD, T=100, loss=[LOSS])
DESIGNS = {
    "block": {"k": 20, "m": 10, "depth": 1, "relay": "forward"},
    "sliding": {"k": 16, "m": 1, "window": 100, "relay": "forward"},
}


def measure(command, inputs):
    """Microseconds of CPU for a message, peak megabytes, and milliseconds to start."""
    cpu, megabytes, start, _, came = fed(command, inputs)
    if len(came) < 0.97 * SECONDS * PPS:
        sys.exit(f"only {len(came)} datagrams came out of {command}")
    return 1e6 * cpu / (SECONDS * PPS), megabytes, 1000 * start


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
            for role, inputs in inputs_of_each_node(Plan(design), ROLES, 1 / PPS).items():
                commands = [f"{folder}/streamcode-node", role], [DESIGNER, "run", role, file]
                compare(card, f"`{scheme}` {role}", *commands, inputs)
    sys.exit(card.missed)


if __name__ == "__main__":
    main()
