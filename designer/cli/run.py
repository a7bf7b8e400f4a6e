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
    from designer.network.node import Counts
    from designer.network.plan import Plan
    from designer.network.sockets import Address

_ROLES = ("source", "relay", "destination")
_ALWAYS_SHOWN = {
    "source": ("received", "sent"),
    "relay": ("received", "hop_lost", "sent"),
    "destination": ("received", "hop_lost", "delivered", "lost"),
}
_WORDS = {"hop_lost": "lost on the hop", "lost": "not repaired", "fillers": "empty slots"}


def run_design(
    role: Annotated[
        str, typer.Argument(metavar="source|relay|destination", autocompletion=lambda: list(_ROLES))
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
        str, typer.Option(metavar="TIME", help="How long to wait for a packet that was overtaken.")
    ] = "10ms",
    as_json: Json = False,
) -> None:
    """Carry a program's UDP datagrams over a design, as one of its nodes."""
    options.one_of(*_ROLES)(role, "run")
    _check_options(role, {"--hop": hop, "--in-order": in_order, "--record": record})
    number = units.integer(1 if hop is None else hop, "--hop", 1, limits.MAX_HOPS)
    wait = float(units.duration(reorder_wait, "--reorder-wait"))
    if interval is not None:
        options.time_above_zero(interval, "--interval")
    with catching_interrupt(signal.SIGTERM) as stop:
        from designer.network import sockets

        addresses = sockets.parse_address(listen, "--listen", 0), sockets.parse_address(to, "--to")

        from designer.design.file import load
        from designer.network.plan import Plan
        from designer.network.running import Role, read_key, run_node

        secret = b"" if key_file is None else read_key(key_file)
        seconds = None if interval is None else units.duration(interval, "--interval")
        plan = Plan(load(file), secret, seconds)
        check_outputs(record)
        _check_design(plan, role, number)

        def ready(address: "Address") -> None:
            where = f"listening on {address}, sending to {addresses[1]}"
            size = f"datagrams of up to {plan.design.payload_bytes} bytes"
            print(f"{role}: {where}; {size}.", file=sys.stderr, flush=True)

        counts = run_node(
            plan,
            Role(name=role, hop=number - 1, wait=wait, in_order=in_order),
            *addresses,
            record,
            ready=ready,
            report=lambda counts: _show_status(_summary(role, counts)),
            stop=stop,
        )
    _show_status("")
    if as_json:
        output.print_json({"role": role} | asdict(counts))
    else:
        output.say(f"{role}: {_summary(role, counts)}.", hanging="  ")


def _check_options(role: str, given: dict[str, object]) -> None:
    takers = {"--hop": ["relay"], "--in-order": ["destination"], "--record": _ROLES[1:]}
    for name, value in given.items():
        if value not in (None, False) and role not in takers[name]:
            raise InputError(f"{name} is for a {' or '.join(takers[name])}, not a {role}. Drop it.")


def _check_design(plan: "Plan", role: str, hop: int) -> None:
    design = plan.design
    if role == "relay" and plan.hops == 1:
        raise InputError(
            "this design has one hop, and so no relay. Send straight to the destination."
        )
    if role == "relay" and hop >= plan.hops:
        raise InputError(f"this design's relays receive hops 1 to {plan.hops - 1}. Lower --hop.")
    largest = plan.longest_datagram + design.overhead - design.framing
    if role == "source" and largest > design.request["max_bytes"]:
        warn(
            f"with the header of 'designer run', packets have up to {largest} bytes, not "
            f"{design.packet_bytes}. A design made with --bitrate or --pps counts that header."
        )


def _summary(role: str, counts: "Counts") -> str:
    values = asdict(counts)
    usual = {"streams": 1, "sent": values["sent"]}
    shown = [
        name for name, n in values.items() if name in _ALWAYS_SHOWN[role] or n > usual.get(name, 0)
    ]
    return ", ".join(
        f"{values[name]:,} {_WORDS.get(name, name.replace('_', ' '))}" for name in shown
    )


def _show_status(text: str) -> None:
    """One line that is drawn over and over, on a terminal only."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text:<{width}.{width}}\r", end="", file=sys.stderr, flush=True)
