"""How much each node of `designer run` carries on one core, and the delay that it adds.

Each node runs alone as a process on loopback, and is fed what the node before it would send over
lossy hops. Its capacity is the payload that it carried for each second of its CPU time, so the
target is a ratio: the share of one core that 50 Mbit/s takes.
"""

import sys
import tempfile

import numpy as np
from node_process import LOSS, PAYLOAD, SECONDS, fed, inputs_of_each_node
from timing import DESIGNER

import designer
from designer.network.plan import Plan
from designer.network.virtual import START
from designer.network.wire.frames import PACKET

BITRATE = 50e6
INTERVAL = 8 * PAYLOAD / BITRATE
REQUEST = designer.Request(bitrate=BITRATE, T=100, loss=[LOSS] * 2, max_bytes=2000)
DESIGNS = {
    "sliding": {"k": 16, "m": 1, "window": 100, "relay": "recode"},
    "block": {"k": 20, "m": 4, "depth": 1, "relay": "forward"},
    "recode": {"k": 6, "n": 7, "window": 20},
}
ROLES = ("source", "relay", "destination")


def slot_of(plan, role_index, datagram):
    """The slot of a message or of its own packet, on its way into the node with this index."""
    if role_index in (0, len(ROLES)):
        return int.from_bytes(datagram[:4])
    frame = plan.framer(role_index - 1).unpack(datagram, START)
    slot, place = plan.schedules[role_index - 1].locate(frame.position)
    return slot if (frame.kind, place) == (PACKET, 0) else None


def main():
    print(
        "| code | node | share of a core at 50 Mbit/s | added delay, median | 99th percentile | |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    missed = False
    for scheme, params in DESIGNS.items():
        design = designer.evaluate(scheme, REQUEST, params, loss=False)
        plan = Plan(design)
        inputs = inputs_of_each_node(plan, ROLES, INTERVAL)
        with tempfile.TemporaryDirectory() as folder:
            design.save(file := f"{folder}/design.json")
            for index, role in enumerate(ROLES):
                # An empty slot, sent when this feeder stalls, would part slots from messages.
                command = [DESIGNER, "run", role, file, "--interval", "100ms"]
                cpu, _, _, went, came = fed(command, inputs[role])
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
