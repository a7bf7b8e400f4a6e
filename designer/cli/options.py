"""The options that describe a problem, declared once for every command that takes them.

They reach `Request` as text, so the command line and Python accept and refuse the same things.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from designer.problem.options import flag
from designer.problem.request import OPTIONS, Request

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DesignFile = Annotated[str, typer.Argument(metavar="DESIGN.json", help="A file that --out wrote.")]
DesignOut = Annotated[str | None, typer.Option(metavar="FILE", help="Write the design file here.")]

Command = Callable[..., None]


def scheme_names() -> list[str]:
    """For shell completion."""
    from designer.plugins import registry

    return list(registry.schemes())


def tool_names() -> list[str]:
    """For shell completion."""
    from designer.plugins import registry

    return list(registry.tools())


def with_request(*names: str) -> Callable[[Command], Command]:
    """Give a command these options, or all, and hand them to it as its `request` argument."""
    names = names or tuple(OPTIONS)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {name: arguments.pop(name.lower()) for name in names}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            request = Request(**given)
            _note_traces(request)
            command(request=request, **arguments)

        own = inspect.signature(command).parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [_parameter(name) for name in names]
        parameters += [p.replace(kind=keyword) for p in own if p.name != "request"]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _note_traces(request: Request) -> None:
    """Before they are read, so that an output that would replace one is refused at once."""
    given = request.given()
    if given.keys() & {"trace", "channel"}:
        from designer.channels.specs import note_trace

        specs = (spec.partition(":") for spec in given.get("channel", ()))
        named = [name for kind, _, name in specs if kind.strip().lower() == "trace"]
        for name in (*given.get("trace", ()), *named):
            note_trace(name)


def _parameter(name: str) -> inspect.Parameter:
    option = OPTIONS[name]
    kind = list[str] | None if option.repeated else str | None
    complete = {"scheme": scheme_names, "tool": tool_names}.get(name)
    info = typer.Option(
        flag(name), *option.also, metavar=option.metavar, help=option.help, autocompletion=complete
    )
    annotation = Annotated[kind, info]  # type: ignore[valid-type]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name.lower(), keyword, default=None, annotation=annotation)
