"""What the C node must know of a design. `node/prelude.c` explains each value."""

from itertools import accumulate

from designer.network.coded.protection import protection_of
from designer.network.plan import TIMER_MARGIN, Plan
from designer.network.resending.timing import timing_of
from designer.network.virtual import START, VirtualPath
from designer.network.wire.frames import design_digest
from designer.output.export.c_header import string_literal
from designer.output.export.c_library.data import braced, defines
from designer.packets.framing import HEADER_BYTES

_HEADING = "/* ---- The design, for a node. ".ljust(97, "-") + " */"
_LEAST_WAITING_SLOTS = 64
_FRAMES_PACED = 8
"""A key frame may be so many times the usual size, and still wait whole for its turn."""
_LONGEST_GATHER, _GATHERED_SHARE, _LEAST_GATHERED = 0.001, 0.25, 2
"""Datagrams may gather for these seconds and this share of the delay, if so many come meanwhile."""


def public_constants(plan: Plan) -> str:
    gather = min(_LONGEST_GATHER, _GATHERED_SHARE * plan.delay)
    is_worth_it = gather >= _LEAST_GATHERED * plan.interval and not plan.rules
    design = plan.design
    over = max(0, plan.wire_bytes - design.request["max_bytes"])
    gathered = round(1e6 * gather) if is_worth_it else 0
    longest = HEADER_BYTES + max(
        plan.longest_datagram - HEADER_BYTES, plan.message_bytes, _report_bytes(plan)
    )
    return defines(
        {
            "STREAMCODE_NODE_DESIGN": string_literal(f"{design.scheme}, T = {design.T}"),
            "STREAMCODE_NODE_HOPS": plan.hops,
            "STREAMCODE_LACKS_ROOM": f"{plan.has_no_room:d} /* so only a key adds a header */",
            "STREAMCODE_BYTES_OVER": f"{over} /* by which frames pass the design's packet limit */",
            "STREAMCODE_RESENDS": f"{bool(plan.rules):d} /* are there reports? */",
            "STREAMCODE_LONGEST_DATAGRAM": f"{plan.design.payload_bytes} /* of a program */",
            "STREAMCODE_LONGEST_FRAME": f"{longest} /* that a node sends */",
            "STREAMCODE_BUDGET_US": f"{_time(plan.budget)} /* the delay budget */",
            "STREAMCODE_GATHER_US": f"{gathered} /* for which input may be left to gather */",
        }
    )


def node_section(plan: Plan) -> str:
    constants: dict[str, object] = {
        "RESENDS": int(bool(plan.rules)),
        "FRAMED_BYTES": f"{plan.message_bytes} /* a datagram as the codec's message */",
        "TRANSPORT_BYTES": plan.wire_bytes - plan.longest_datagram,
        "STREAM_SLOTS": f"INT64_C({plan.stream_slots})",
        "MOST_OMITTED": plan.most_omitted,
    }
    times = {"INTERVAL": plan.interval, "DELAY": plan.delay, "BUDGET": plan.budget}
    times |= {"GRACE": plan.grace, "ROOM_TO_WAIT": plan.room_to_wait, "TIMER_MARGIN": TIMER_MARGIN}
    constants |= {name: _time(seconds) for name, seconds in times.items()}
    own = _of_resending(plan) if plan.rules else _of_coding(plan)
    hops = ["static const Hop hops[] = {", *(_hop(plan, hop) for hop in range(plan.hops)), "};"]
    return "\n\n".join([_HEADING, defines(constants), own, "\n".join(hops)]) + "\n"


def selftest_section(plan: Plan) -> str:
    """For a design that resends. Where no round trip fits, nothing is lost on purpose."""
    path = VirtualPath(plan)
    frames: list[bytes] = []

    def keep(frame: bytes, now: float) -> list[float]:
        frames.append(frame)
        return []

    path.links[0] = keep
    path.send(b"\0")
    timings = [timing_of(plan, hop) for hop in range(plan.hops)]
    waits = sum(
        timing.period + timing.rules.group * plan.interval + 2 * TIMER_MARGIN for timing in timings
    )
    can_repair = (
        all(timing.rounds for timing in timings) and waits + plan.hops * plan.interval < plan.delay
    )
    constants: dict[str, object] = {
        "STARTED": f"UINT64_C({round(1e6 * START)})",
        "INTERVAL": _time(plan.interval),
        "MESSAGES": f"{2 * plan.T + 200}u",
        "LOST_PACKET": "150u" if can_repair else "(unsigned)-1",
    }
    return f"{defines(constants)}\n\nstatic const uint8_t first_frame[] = {braced(frames[0])};"


def _of_coding(plan: Plan) -> str:
    protection, waiting = protection_of(plan), max(_LEAST_WAITING_SLOTS, 2 * plan.T) + 1
    periods = [-(-waiting // each.period) * sum(each.counts) for each in plan.schedules]
    constants = {
        "FILLER_GAP": _time(protection.filler_gap),
        "COPIES": protection.copies,
        "FEW": protection.few,
        "LONE_WINDOW": _time(protection.window),
        "LONGEST_HOLD": _time(plan.longest_hold),
        "PACED_MESSAGES": _FRAMES_PACED * (plan.traffic.frame or 1) if plan.longest_hold else 1,
        "WAITING_SLOTS": waiting,
        "WAITING_PACKETS": max(periods),
        "DELIVERY_SLOTS": waiting + plan.T,
        "FORGOTTEN_AFTER": plan.memory,
    }
    following = f"static const uint32_t following[] = {braced(protection.following)};"
    return f"{defines(dict(constants))}\n\n{following}"


def _of_resending(plan: Plan) -> str:
    timings = [timing_of(plan, hop) for hop in range(plan.hops)]
    window = max(timing.window for timing in timings)
    reports = max(int(timing.round_trip / timing.period) for timing in timings)
    constants = {
        "RESEND_SLOTS": window,
        "DELIVERY_SLOTS": window,
        "QUEUED_REPEATS": 4 * window,
        "KEPT_REPORTS": 2 * reports + 16,
    }
    return defines(dict(constants))


def _report_bytes(plan: Plan) -> int:
    return (
        max(timing_of(plan, hop).window for hop in range(plan.hops)) // 8 + 1 if plan.rules else 0
    )


def _hop(plan: Plan, hop: int) -> str:
    schedule, lengths = plan.schedules[hop], plan.layout.emitted_lengths(hop)
    fields: dict[str, object] = {
        "digest": braced(design_digest(plan.identity(hop))),
        "lengths": braced([0, 0] if plan.rules else [lengths[0], lengths[-1]]),
        "period": schedule.period,
        "before": f"(const uint32_t[]){braced(accumulate(schedule.counts, initial=0))}",
        "jitter": _time(plan.jitter_up_to(hop)),
    }
    if plan.rules:
        timing = timing_of(plan, hop)
        rules = timing.rules
        packets = map(rules.group_packets, range(rules.group + 1))
        fields |= {
            "round_trip": _time(timing.round_trip),
            "report_period": _time(timing.period),
            "deadline": _time(timing.deadline),
            "remembered": _time(timing.remembered),
            "copies_from": _time(rules.copies_from * plan.interval),
            "packet_time": _time(timing.packet_time),
            "rounds": timing.rounds,
            "copies": rules.copies,
            "group": rules.group,
            "group_packets": f"(const uint32_t[]){braced(packets)}",
        }
    return "\n".join(
        ["    {", *(f"        .{name} = {value}," for name, value in fields.items()), "    },"]
    )


def _time(seconds: float) -> str:
    return f"INT64_C({round(1e6 * seconds)})"
