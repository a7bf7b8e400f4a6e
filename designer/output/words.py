"""Designs and results in sentences, the same in the terminal and on a page."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from designer.design.record import Design
from designer.loss.estimate import Loss
from designer.problem.options import flag
from designer.search.result import Result, Suggestion
from designer.support import units

TABLE_HEADERS = ("scheme", "T", "N", "rate", "header", "field", "bytes", "effective", "loss")
TABLE_KEY = "header: bits. effective: payload / packet bytes. ~: a simulated estimate."
UNVERIFIED = "Unverified: its plugin has no codec, so these figures are only its claims."


def value_text(value: object) -> str:
    return units.commas(value) if isinstance(value, list | tuple) else str(value)


def name(design: Design) -> str:
    return design.scheme + (" (unverified)" if design.unverified else "")


def settings(design: Design) -> str:
    """Such as `T=11, N=3,4, j=1`."""
    values = {"T": design.T, "N": design.N, **design.params}
    return ", ".join(f"{key}={value_text(value)}" for key, value in values.items())


def loss_text(loss: Loss) -> str:
    """Such as `7.8e-4 (exact)`."""
    if loss.method == "exact":
        return f"{units.scientific(loss.value, 3, trim=False)} (exact)"
    if loss.method == "simulated" and loss.value == loss.high:
        return f"under {units.scientific(loss.high)} (none seen in simulation)"
    low, value, high = (units.scientific(x, trim=False) for x in (loss.low, loss.value, loss.high))
    return f"{value} ({loss.method}; 95% interval {low} to {high})"


def short_loss(loss: Loss | None) -> str:
    if loss is None:
        return "-"
    mark = "" if loss.method != "simulated" else "<" if loss.value == loss.high else "~"
    return mark + units.scientific(loss.value, trim=False)


def pitch(design: Design) -> str:
    """What it carries, what it costs, what it survives and what it still loses."""
    delay = f"{design.T} slot{'s' * (design.T != 1)}"
    if interval := design.request.get("interval"):
        delay += f" ({float(design.T * units.duration(interval, '--interval')) * 1000:g} ms)"
    text = (
        f"It carries {design.payload_bytes} bytes a message in packets of {design.packet_bytes} "
        f"over GF({design.field_size}), an effective rate of {design.effective_rate:.4f}, "
        f"with a delay of {delay}. In any {design.T + 1} packets it survives "
        f"the loss of {_by_hop(design.N)}"
    )
    if design.longest_burst != design.N:
        text += f"; it also survives a lone burst of {_by_hop(design.longest_burst, 'or')}"
    text += (
        f". The share of messages that it still loses is {loss_text(design.loss)}."
        if design.loss
        else "."
    )
    return f"{text} {UNVERIFIED}" if design.unverified else text


def _by_hop(values: tuple[int, ...], joint: str = "and") -> str:
    if len(values) == 1:
        return str(values[0])
    if len(values) == 2:
        return f"{values[0]} (hop 1) {joint} {values[1]} (hop 2)"
    return f"{units.commas(values)} (by hop)"


def table_row(design: Design) -> tuple[object, ...]:
    return (
        name(design),
        design.T,
        units.commas(design.N),
        f"{design.rate:.3f}",
        max(design.header_bits),
        design.field_size,
        design.packet_bytes,
        f"{design.effective_rate:.4f}",
        short_loss(design.loss),
    )


def caveats(result: Result) -> Iterator[str]:
    """What to know before trusting the pick."""
    if result.loss_in_bursts:
        loss = short_loss(result.loss_in_bursts)
        yield f"If the same loss comes in bursts of 3, it loses {loss} (try --burst 3)."
    if holdout := result.holdout:
        yield (
            "A pick tuned on a trace flatters itself. The pick made on the first half, "
            f"{name(holdout.design)} with {settings(holdout.design)}, loses "
            f"{short_loss(holdout.design.loss)} there and {short_loss(holdout.loss)} on the second."
        )
    elif not result.search.stopped and any(
        s.startswith("trace:") for s in result.request["channel"]
    ):
        yield "A pick tuned on a trace flatters itself, and half of the trace gave none to test."
    yield f"No code can lose less than {units.scientific(result.floor)} here (the floor)."


def verdict(result: Result) -> str:
    search = result.search
    trials = f"{search.trials:,} trial{'s' * (search.trials != 1)}"
    if search.optimal:
        return f"Proven optimal: {trials}, and bounds rule out every other design."
    why = {
        "trials": "the trials ran out",
        "timeout": "the time ran out",
        "interrupted": "the search was interrupted",
    }.get(search.stopped or "", "not every design could be covered")
    return f"The best found in {trials}, not proven optimal: {why}."


def change_text(suggestion: Suggestion) -> str:
    """Such as `--T 14`."""
    return _options_text(suggestion.changes)


def evaluate_command(design: Design) -> list[str]:
    """The words of the command that writes this design's file."""
    request = design.request
    words = ["designer evaluate", design.scheme, f"--T {design.T}", f"--N {units.commas(design.N)}"]
    words += [f"-p {shlex.quote(f'{key}={value_text(v)}')}" for key, v in design.params.items()]
    specs = request["channel"]
    if design.loss is None:
        words.append("--no-loss")
    elif all(spec.startswith("iid:") for spec in specs):
        words.append("--loss " + ",".join(spec.removeprefix("iid:") for spec in specs))
    else:
        words += [f"--channel {shlex.quote(spec)}" for spec in specs]
    options = {
        "payload": design.payload_bytes,
        "field": design.field_size,
        "max_bytes": request["max_bytes"],
        **{key: request[key] for key in ("overhead", "survive_burst", "seed") if request[key]},
    }
    # The limit decides how finely a close call is simulated.
    if request["max_loss"] and design.loss and design.loss.method == "simulated":
        options["max_loss"] = request["max_loss"]
    return [*words, *(_options_text({key: value}) for key, value in options.items())]


def _options_text(values: Mapping[str, Any]) -> str:
    return " ".join(
        f"{flag(key)} {units.scientific(value, 6) if key == 'max_loss' else value_text(value)}"
        for key, value in values.items()
    )
