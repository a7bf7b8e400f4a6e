"""Commands and options to paste. Each is a list of pieces, and no line may break inside one."""

from collections.abc import Iterator, Mapping
from typing import Any

from designer.design.record import Design, parts
from designer.output.words import value_text
from designer.problem.options import flag
from designer.problem.resolved import is_stream
from designer.support import units
from designer.support.shell import quote

_PACE = ("bitrate", "pps", "fps")
_PATH = ("rtt", "return_loss", "link_rate", "jitter")


def options_text(values: Mapping[str, Any]) -> str:
    """Such as `--T 14`, from new values by `Request` field."""
    return " ".join(_option(name, value) for name, value in values.items())


def evaluate_command(design: Design) -> list[str]:
    """The command that works this design out again."""
    request, guaranteed = design.request, parts(design)[0].has_guarantee
    pieces = ["designer evaluate", design.scheme, f"--T {design.T}"]
    pieces.append(_option("N", design.N) if guaranteed else _option("hops", len(design.N)))
    pieces += [f"-p {quote(f'{key}={value_text(v)}')}" for key, v in design.params.items()]
    specs = request["channel"]
    if design.loss is None:
        pieces.append("--no-loss")
    elif all(spec.startswith("iid:") for spec in specs):
        pieces.append(_option("loss", [spec.removeprefix("iid:") for spec in specs]))
    else:
        pieces += [_option("channel", spec) for spec in specs]
    return [*pieces, *(_option(*pair) for pair in _limits(design))]


def export_command(file: str) -> list[str]:
    return ["designer export", quote(file), "--format c"]


def run_commands(design: Design, file: str) -> Iterator[list[str]]:
    """One for each node of the path, from the source on."""

    def node(role: str, *options: str) -> list[str]:
        return [f"designer run {role}", quote(file), *options]

    hops = len(design.N)
    hosts = [f"RELAY{hop if hops > 2 else ''}" for hop in range(1, hops)] + ["DESTINATION"]
    yield node("source", "--listen 5000", f"--to {hosts[0]}:6000")
    for hop in range(1, hops):
        which = [f"--hop {hop}"] if hops > 2 else []
        yield node("relay", "--listen 0.0.0.0:6000", f"--to {hosts[hop]}:6000", *which)
    yield node("destination", "--listen 0.0.0.0:6000", "--to 5004", "--in-order")


def _limits(design: Design) -> Iterator[tuple[str, Any]]:
    request = design.request
    pace = [name for name in _PACE if request.get(name)] or ["interval"]
    yield from ((name, request[name]) for name in pace if request[name])
    if request.get("pacing") == "even":
        yield "pacing", "even"
    yield from ((name, request[name]) for name in _PATH if request.get(name))
    yield "payload", design.payload_bytes
    yield "field", design.field_size
    yield "max_bytes", request["max_bytes"]
    if request["overhead"] or is_stream(request):
        yield "overhead", request["overhead"]
    yield from ((name, request[name]) for name in ("survive_burst", "seed") if request[name])
    # The limit decides how finely a close call is simulated.
    for name, loss in ("max_loss", design.loss), ("max_frame_loss", design.frame_loss):
        if request.get(name) and loss and loss.method == "simulated":
            yield name, request[name]


def _option(name: str, value: Any) -> str:
    if name in ("max_loss", "max_frame_loss") and isinstance(value, float):
        value = units.scientific(value, 6)
    elif name == "max_extra" and isinstance(value, float | int):
        value = units.percent(value)
    return f"{flag(name)} {quote(value_text(value))}"
