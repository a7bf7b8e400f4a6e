"""One design in sentences, the same in the terminal, on a page and in a data sheet."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from designer.design.record import Design, longest_delay, parts
from designer.loss.estimate import Loss
from designer.plugins.failures import warning_on_failure
from designer.problem.timing import traffic_of
from designer.scheme import Tool, Traffic
from designer.support import units
from designer.support.errors import InputError

UNVERIFIED = "Unverified: its plugin has no codec, so these figures are only its claims."

_CENTURY = 100 * 365.25 * 86_400
_RAREST_COUNTED = 1e-12
_RAREST_PRINTED = 1e-20
"""No model of a link holds that far, so the digits of a smaller loss would mislead."""


def value_text(value: object) -> str:
    return units.commas(value) if isinstance(value, list | tuple) else str(value)


def name(design: Design) -> str:
    return design.scheme + (" (unverified)" if design.unverified else "")


def settings(design: Design) -> str:
    """Such as `T=11, N=3,4, j=1`. A guarantee of nothing is left out."""
    values = {"T": design.T, **({"N": design.N} if any(design.N) else {}), **design.params}
    return ", ".join(f"{key}={value_text(value)}" for key, value in values.items())


def percent(share: float) -> str:
    """To three digits, such as `61.7%`."""
    return f"{float(f'{share * 100:.3g}'):.12g}%"


def bitrate_text(bits: float) -> str:
    """Such as `11.2 Mbit/s`."""
    prefixes = (("G", 1e9), ("M", 1e6), ("k", 1e3))
    rounded = float(f"{bits:.3g}")
    prefix, factor = next((pair for pair in prefixes if rounded >= pair[1]), ("", 1))
    return f"{rounded / factor:g} {prefix}bit/s"


def loss_text(loss: Loss) -> str:
    """Such as `7.8e-4 (exact)`."""
    figure, method = _figure_and_method(loss)
    return f"{figure} ({method})"


def short_loss(loss: Loss | None) -> str:
    if loss is None:
        return "-"
    if _negligible(loss):
        return f"<{units.scientific(_RAREST_PRINTED)}"
    mark = "" if loss.method != "simulated" else "<" if _none_seen(loss) else "~"
    return mark + units.scientific(loss.value, trim=False)


def traffic(design: Design) -> Traffic:
    """The stream that the design was made for."""
    return replace(traffic_of(design.request), payload=design.payload_bytes)


def is_uncoded(design: Design) -> bool:
    return design.rate >= 1


def instructions(design: Design) -> str:
    """What to do, in the scheme's own words."""
    # A tool may regroup messages, and so change their loss, even without repairs.
    if is_uncoded(design) and design.setting is None:
        return "Send each message once, as it is."
    scheme, code, _ = parts(design)
    with warning_on_failure(scheme, "to describe its code"):
        return str(scheme.in_words(code, traffic(design)) or scheme.summary)
    return ""


def tool_notes(design: Design) -> list[str]:
    """What else a tool's user must know, and what the figures leave out."""
    scheme, code, _ = parts(design)
    if isinstance(scheme, Tool):
        with warning_on_failure(scheme, "to explain its setting"):
            left_out = "; ".join(str(text).rstrip(".") for text in scheme.left_out)
            notes = [*scheme.remarks(code, traffic(design)), left_out and f"Left out: {left_out}."]
            return [str(note) for note in notes if note]
    return []


def summary(design: Design) -> Iterator[tuple[str, str]]:
    """What it costs, what it still loses and what it always survives, each under a label."""
    yield "Costs", _cost(design)
    if design.peak_bitrate and design.feedback_bitrate:
        peak, back = bitrate_text(design.peak_bitrate), bitrate_text(design.feedback_bitrate)
        peak += " on the busiest hop" * (len(design.N) > 1)
        about = "" if design.setting is None else "about "
        yield (
            "Peaks",
            f"at {peak} for a round trip after a loss. The way back carries {about}{back}.",
        )
    if design.loss:
        yield "Loses", " ".join(_losses(design, design.loss))
    if any(design.longest_burst):
        yield "Survives", _guarantee(design)


def pitch(design: Design) -> str:
    """The `instructions` and the `summary` as one paragraph."""
    sentences = [
        instructions(design),
        *(f"It {verb.lower()} {text}" for verb, text in summary(design)),
    ]
    return " ".join(filter(None, [*sentences, UNVERIFIED * design.unverified]))


def design_text(design: Design) -> str:
    """Such as `forward with T=11, N=3,4, over GF(256)`."""
    # Copies and plain XOR are the same in every field.
    field_matters = design.min_field_size > 2 or parts(design)[0].loss_fields
    field = f", over GF({design.field_size})" if field_matters else ""
    return f"{name(design)} with {settings(design)}{field}"


def outcome_text(design: Design) -> str:
    """Such as `forward, with 50% extra bandwidth and a loss of 7.8e-4`."""
    code = "no code" if is_uncoded(design) else name(design)
    extra, loss = percent(design.extra), short_loss(design.loss)
    frames = f" ({short_loss(design.frame_loss)} of frames)" if design.frame_loss else ""
    if design.loss and design.loss.method == "replayed":
        limit = units.scientific(design.loss.high)
        loss += f" on the trace, which vouches for {limit}"
    return f"{code}, with {extra} extra bandwidth and a loss of {loss}{frames}"


def _cost(design: Design) -> str:
    bandwidth = f"{percent(design.extra) if design.extra else 'no'} extra bandwidth"
    if design.wire_bitrate:
        bandwidth += f" ({bitrate_text(design.wire_bitrate)} on the wire)"
    if design.repair == "resend":
        bandwidth = f"on average {bandwidth}"
    delay = (
        f"up to {traffic(design).span(longest_delay(design))} of delay" if design.T else "no delay"
    )
    if (wait := _wait_of_setting(design)) > longest_delay(design) * (traffic(design).interval or 0):
        delay = f"up to {units.time_in_words(wait)} of delay"
    if jitter := traffic(design).jitter:
        delay += f", besides {units.time_in_words(jitter)} for jitter"
    packet = "in a packet of" if design.repair == "inside" else "and the largest packet"
    return (
        f"{bandwidth} and {delay}. A message has {design.payload_bytes} bytes {packet} "
        f"{design.packet_bytes}; the effective rate is {design.effective_rate:.4f}."
    )


def _wait_of_setting(design: Design) -> Fraction:
    """A timeout that was pasted may hold a message for longer than the code needs."""
    scheme = parts(design)[0]
    if not (isinstance(scheme, Tool) and design.setting and design.request.get("setting")):
        return Fraction(0)
    with suppress(InputError):
        reading = scheme.reading(design.setting, traffic(design))
        return reading.wait if reading else Fraction(0)
    return Fraction(0)


def _losses(design: Design, loss: Loss) -> Iterator[str]:
    stream = traffic(design)
    yield _share_lost(loss, "message", stream.interval)
    if design.frame_loss and stream.frame and stream.interval:
        yield f"That is {_share_lost(design.frame_loss, 'frame', stream.interval * stream.frame)}"
    blocks = design.block_loss
    if (
        blocks
        and not _negligible(blocks)
        and not math.isclose(blocks.value, loss.value, rel_tol=1e-3)
    ):
        yield f"The share of blocks that fail is {units.scientific(blocks.value, 4)}."


def _share_lost(loss: Loss, unit: str, interval: Fraction | None) -> str:
    if not loss.value and loss.method == "replayed":
        limit = units.scientific(loss.high)
        return f"no {unit} of the trace, which can vouch for a share of {limit} at best."
    if not loss.value:
        return f"no {unit} (exact)."
    figure, method = _figure_and_method(loss)
    return f"{figure} of {unit}s{_how_often(loss, unit, interval)} ({method})."


def _how_often(loss: Loss, unit: str, interval: Fraction | None) -> str:
    if _none_seen(loss) or loss.value > 0.5:
        return ""
    if interval is None:
        count = float(f"{1 / max(loss.value, _RAREST_COUNTED):.2g}")
        return f", or one in {count:,.12g}" if loss.value > _RAREST_COUNTED else ""
    if loss.value < interval / _CENTURY:
        return f", or less than one {unit} in 100 years"
    return f", or one {unit} in {units.time_in_words(interval / loss.value, digits=2)}"


def _figure_and_method(loss: Loss) -> tuple[str, str]:
    if _negligible(loss):
        return f"under {units.scientific(_RAREST_PRINTED)}", loss.method
    if loss.method == "exact":
        return units.scientific(loss.value, 4), "exact"
    if _none_seen(loss):
        return f"under {units.scientific(loss.high)}", "none seen in simulation"
    low, value, high = (units.scientific(x, trim=False) for x in (loss.low, loss.value, loss.high))
    return value, f"{loss.method}; 95% interval {low} to {high}"


def _negligible(loss: Loss) -> bool:
    return 0 < loss.high < _RAREST_PRINTED


def _none_seen(loss: Loss) -> bool:
    return loss.method == "simulated" and loss.value == loss.high


def _guarantee(design: Design) -> str:
    promises = []
    if any(design.N):
        promises.append(f"the loss of {_by_hop(design.N, 'and')} in any {design.T + 1} packets")
    if design.longest_burst != design.N:
        promises.append(f"a lone {_longest_burst(design)}")
    return ", or ".join(promises) + "."


def _longest_burst(design: Design) -> str:
    lengths = design.longest_burst
    if design.repair == "resend":
        return f"outage of {_by_hop(tuple(map(traffic_of(design.request).span, lengths)), 'or')}"
    unit = ", counted in packets" * (design.repair == "packets")
    return f"burst of {_by_hop(lengths, 'or')}{unit}"


def _by_hop(values: tuple[int | str, ...], joint: str) -> str:
    if len(values) == 1:
        return str(values[0])
    if len(values) == 2:
        return f"{values[0]} (hop 1) {joint} {values[1]} (hop 2)"
    return f"{units.commas(values)} (by hop)"
