"""When one message's symbols cross each hop."""

from collections.abc import Sequence

from designer.design.file.vectors import record
from designer.design.record import Design, parts
from designer.output.diagram import time_diagram
from designer.output.export.templating import printable
from designer.plugins.failures import running_plugin_code
from designer.scheme.packet_scheme import schedules_of
from designer.scheme.values import DiagramRows
from designer.support.errors import PluginError

_WIDTH = 96


def declared_rows(design: Design) -> Sequence[DiagramRows] | None:
    """For each hop, the rows that the scheme gives, if it does."""
    scheme, code, _ = parts(design)
    with running_plugin_code(f"plugin '{scheme.name}' failed"):
        by_hop = scheme.diagram_rows(code)
        if by_hop is not None and len(by_hop) != len(code.N):
            raise PluginError(f"`diagram_rows` gives {len(by_hop)} entries for {len(code.N)} hops")
    return by_hop


def observed_rows(design: Design) -> list[DiagramRows]:
    """For each hop, the slots whose packets change when the first message does."""
    scheme, code, _ = parts(design)
    calm, zeros = [()] * len(design.N), [bytes(design.payload_bytes)] * (design.T + 1)
    before, _ = record(design, zeros, calm)
    after, _ = record(design, [b"\xff" * design.payload_bytes, *zeros[1:]], calm)
    by_hop: list[DiagramRows] = []
    for old, new, schedule in zip(before, after, schedules_of(scheme, code), strict=True):
        slots = schedule.slot_of_packets(design.T + 1).tolist()
        changed = [slot for slot, a, b in zip(slots, old, new, strict=True) if a != b]
        by_hop.append({"packets": dict.fromkeys(changed, "*")})
    return by_hop


def drawn(by_hop: Sequence[DiagramRows], T: int) -> str:
    """The rows of all hops as one diagram, from the message's own slot until it is due."""
    rows = {
        printable(f"hop {hop} {label}"): {
            slot: printable(str(mark)) for slot, mark in marks.items()
        }
        for hop, rows_of_hop in enumerate(by_hop, 1)
        for label, marks in rows_of_hop.items()
    }
    return time_diagram("slot t +", rows, T + 1, _WIDTH)
