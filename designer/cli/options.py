"""The options that describe a problem, declared once for every command that takes them.

They reach `Request` as text, so the command line and Python accept and refuse the same things.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from designer.problem.request import Request, option

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DesignFile = Annotated[str, typer.Argument(metavar="DESIGN.json", help="A file that --out wrote.")]
DesignOut = Annotated[str | None, typer.Option(metavar="FILE", help="Write the design file here.")]

_REPEATED = ("trace", "channel", "scheme")
_OPTIONS = {
    "T": ("SLOTS", "Delay budget in slots."),
    "latency": ("TIME", "Delay budget in time, such as 150ms; needs --interval."),
    "interval": ("TIME", "Time between packets, such as 10ms."),
    "propagation": ("TIME", "One-way propagation, taken off --latency."),
    "hops": ("COUNT", "Links in the path. Default: as the lists say, else 2."),
    "loss": ("5%,8%", "Loss on each hop; one value serves all. Default: 5%,8%."),
    "burst": ("3,1.5", "Mean burst length on each hop."),
    "trace": ("FILE", "A recorded trace; once for each hop."),
    "channel": ("SPEC", "iid:5%, ge:p,r[,1-h[,1-k]] or trace:FILE; once for each hop."),
    "N": ("3,5", "Erasures to survive on each hop in any T+1 packets."),
    "survive_burst": ("B1,B2", "A burst to survive on each hop, all at once."),
    "max_bytes": ("BYTES", "Largest packet, everything included. Default: 1200."),
    "payload": ("BYTES", "Bytes in a message. Default: the most efficient."),
    "overhead": ("BYTES", "Transport bytes in a packet. Default: 0."),
    "max_loss": ("SHARE", "Largest residual loss. Default: 1e-3, unless --N is given."),
    "min_rate": ("SHARE", "Least effective rate."),
    "max_field": ("SIZE", "Largest field."),
    "field": ("SIZE", "Use this field: a power of two up to 65536."),
    "scheme": ("NAME", "Only this scheme. May be repeated."),
    "objective": ("rate|loss|bytes", "What to make best. Default: rate."),
    "seed": ("NUMBER", "The same seed gives the same output. Default: 0."),
}

Command = Callable[..., None]


def scheme_names() -> list[str]:
    """For shell completion."""
    from designer.plugins import registry

    return list(registry.schemes())


def with_request(*names: str) -> Callable[[Command], Command]:
    """Give a command these options, or all, and hand them to it as its `request` argument."""
    names = names or tuple(_OPTIONS)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {name: arguments.pop(name.lower()) for name in names}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            command(request=Request(**given), **arguments)

        own = inspect.signature(command).parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [_parameter(name) for name in names]
        parameters += [p.replace(kind=keyword) for p in own if p.name != "request"]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    metavar, text = _OPTIONS[name]
    kind = list[str] | None if name in _REPEATED else str | None
    complete = scheme_names if name == "scheme" else None
    info = typer.Option(option(name), metavar=metavar, help=text, autocompletion=complete)
    annotation = Annotated[kind, info]  # type: ignore[valid-type]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name.lower(), keyword, default=None, annotation=annotation)
