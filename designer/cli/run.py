"""`designer run`"""

import shutil
import signal
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from designer.cli import output
from designer.cli.options import DesignFile, Json
from designer.cli.progress import catching_interrupt
from designer.problem import options
from designer.support import limits, units
from designer.support.errors import InputError, warn
from designer.support.files import check_outputs

if TYPE_CHECKING:
    from designer.network.counts import Counts
    from designer.network.node import Node
    from designer.network.plan import Plan
    from designer.network.sockets import Address

_ROLES = ("source", "relay", "destination", "client", "server")
_TAKERS = {
    "--hop": ("relay",),
    "--in-order": ("destination", "client", "server"),
    "--any-order": ("client", "server", "destination"),
    "--record": ("relay", "destination", "client", "server"),
    "--return-design": ("client", "server", "relay"),
}
_ALWAYS_SHOWN = {
    "source": ("received", "sent"),
    "relay": ("received", "hop_lost", "sent"),
    "destination": ("received", "hop_lost", "delivered", "lost"),
}
_PARTS = {"client": ("source", "destination"), "server": ("destination", "source")}
"""What each end of a tunnel is on the way out and on the way back."""
_WORDS = {
    "hop_lost": "lost on the hop",
    "lost": "not repaired",
    "fillers": "empty slots",
    "stale": "dropped after a pause",
}


def run_design(
    role: Annotated[
        str, typer.Argument(metavar="|".join(_ROLES), autocompletion=lambda: list(_ROLES))
    ],
    file: DesignFile,
    listen: Annotated[
        str, typer.Option(metavar="[HOST:]PORT", help="Where datagrams come in. HOST: 127.0.0.1.")
    ],
    to: Annotated[str, typer.Option(metavar="[HOST:]PORT", help="Where they go.")],
    hop: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="The hop that a relay receives. Default: 1."),
    ] = None,
    in_order: Annotated[
        bool,
        typer.Option("--in-order", help="Hold datagrams for earlier ones, up to the deadline."),
    ] = False,
    any_order: Annotated[
        bool, typer.Option("--any-order", help="A client or server: hold no datagram back.")
    ] = False,
    return_design: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A design for a tunnel's way back. Default: the same."),
    ] = None,
    key_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="A shared secret that authenticates packets.")
    ] = None,
    record: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="On exit, write the incoming hop's loss trace."),
    ] = None,
    interval: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Time between messages. Default: the design's."),
    ] = None,
    reorder_wait: Annotated[
        str, typer.Option(metavar="TIME", help="The least wait for a packet that was overtaken.")
    ] = "10ms",
    as_json: Json = False,
) -> None:
    """Carry a program's UDP datagrams over a design, as one of its nodes.

    A source and a destination carry one way. A client and a server carry replies too.
    """
    options.one_of(*_ROLES)(role, "run")
    flags = in_order, any_order, record, return_design
    _check_options(role, dict(zip(_TAKERS, (hop, *flags), strict=True)))
    number = units.integer(1 if hop is None else hop, "--hop", 1, limits.MAX_HOPS)
    wait = float(units.duration(reorder_wait, "--reorder-wait"))
    if interval is not None:
        options.time_above_zero(interval, "--interval")
    with catching_interrupt(signal.SIGTERM) as stop:
        from designer.network import sockets

        addresses = sockets.parse_address(listen, "--listen", 0), sockets.parse_address(to, "--to")
        if role == "server" and key_file is None and not addresses[0].host.is_loopback:
            raise InputError(
                f"a server that listens on {addresses[0]} needs --key-file, or anyone could send "
                "through it. Make one for both ends with: openssl rand -hex 32 > FILE"
            )

        from designer.design.file import load
        from designer.network.node import Role
        from designer.network.plan import Plan
        from designer.network.running import read_key, run_node

        secret = b"" if key_file is None else read_key(key_file)
        seconds = None if interval is None else units.duration(interval, "--interval")
        plan = Plan(load(file), secret, seconds, wait)
        if return_design is None:
            return_plan = Plan(plan.design, secret, seconds, wait, is_return=True)
        else:
            return_plan = Plan(load(return_design), secret, None, wait, is_return=True)
        check_outputs(record)
        _check_hops(plan, return_plan, role, number)
        _check_room(return_plan if role == "server" else plan, role, record)

        def ready(address: "Address") -> None:
            where = f"listening on {address}, sending to {addresses[1]}"
            size = f"datagrams of up to {plan.design.payload_bytes} bytes"
            print(f"{role}: {where}; {size}.", file=sys.stderr, flush=True)

        node = run_node(
            (plan, return_plan),
            Role(
                name=role, hop=number - 1, in_order=in_order or (role in _PARTS and not any_order)
            ),
            *addresses,
            record,
            ready=ready,
            report=lambda node: _show_status(_summary(node)),
            stop=stop,
        )
    _show_status("")
    if as_json:
        back = {"return": asdict(node.back.counts)} if node.back else {}
        round_trip = node.forward.round_trip or node.flows[-1].round_trip
        output.print_json({"role": role} | asdict(node.forward.counts) | {"rtt": round_trip} | back)
    else:
        output.say(f"{role}: {_summary(node)}.", hanging="  ")


def _check_options(role: str, given: dict[str, object]) -> None:
    for name, value in given.items():
        if value not in (None, False) and role not in _TAKERS[name]:
            takers = " or ".join(_TAKERS[name])
            raise InputError(f"{name} is for a {takers}, not a {role}. Drop it.")
    if given["--in-order"] and given["--any-order"]:
        raise InputError("--in-order and --any-order contradict each other. Give only one.")


def _check_hops(plan: "Plan", return_plan: "Plan", role: str, hop: int) -> None:
    if return_plan.hops != plan.hops:
        raise InputError(
            "the two designs differ in their number of hops, but replies pass the same relays. "
            f"Make the --return-design with --hops {plan.hops}."
        )
    if role == "relay" and plan.hops == 1:
        raise InputError(
            "this design has one hop, and so no relay. Send straight to the destination."
        )
    if role == "relay" and hop >= plan.hops:
        raise InputError(f"this design's last relay receives hop {plan.hops - 1}. Lower --hop.")


def _check_room(plan: "Plan", role: str, record: str | None) -> None:
    """Whether the header of a node fits the packets that this one sends."""
    from designer.network.running import runs_bare

    design = plan.design
    too_much = plan.wire_bytes - design.request["max_bytes"]
    smaller = f"Make a design with --payload {design.payload_bytes - too_much}."
    if runs_bare(plan, role) and record:
        raise InputError(f"this design has no room for the numbers that --record needs. {smaller}")
    if runs_bare(plan, role):
        warn(
            "this design has no code and no room for a header, so datagrams pass as they are: "
            "unchecked, in any order, and one way only."
        )
    elif too_much > 0 and role in ("source", *_PARTS):
        counts = "A design made with --bitrate or --pps counts that header."
        warn(
            f"with the header of 'designer run', packets have up to {plan.wire_bytes} bytes, not "
            f"{design.packet_bytes}. {smaller if plan.has_no_room else counts}"
        )


def _summary(node: "Node") -> str:
    name = node.role.name
    out, back = _PARTS.get(name, (name, name))
    summary = _counts_text(out, node.forward.counts)
    if node.back and (name in _PARTS or node.back.counts.received):
        summary += f"; on the way back {_counts_text(back, node.back.counts)}"
    return summary


def _counts_text(part: str, counts: "Counts") -> str:
    values = asdict(counts)
    usual = {"streams": 1, "sent": values["sent"]}
    shown = [
        name for name, n in values.items() if name in _ALWAYS_SHOWN[part] or n > usual.get(name, 0)
    ]
    return ", ".join(
        f"{values[name]:,} {_WORDS.get(name, name.replace('_', ' '))}" for name in shown
    )


def _show_status(text: str) -> None:
    """One line that is drawn over and over, on a terminal only."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text:<{width}.{width}}\r", end="", file=sys.stderr, flush=True)
