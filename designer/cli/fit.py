"""`designer fit`: what a trace is, and the channel that is most like it."""

from typing import TYPE_CHECKING, Annotated

import typer

from designer.cli.output import print_json, say, table, verbatim
from designer.support.shell import quote
from designer.support.units import scientific, time_in_words

if TYPE_CHECKING:
    from designer.channels.fit import Bin, Fit
    from designer.channels.models import Trace
    from designer.support.arrays import Floats

_LATE_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
_LEAST_RTT = 1e-6
"""A log in whole milliseconds may show 0, which is no round trip to design for."""


def fit(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="0/1 text, CSV, a capture of RTP, or the log of ping, fping, mtr, irtt, flent and "
            "others; - for standard input. FILE#NAME picks a column, stream, host, hop or "
            "direction.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Describe a loss trace and fit a channel to it."""
    from designer.channels.traces import read_trace

    trace = read_trace(file)

    # Only now, so that a bad file is refused without the wait for SciPy.
    from designer.channels.fit import fit_trace, netem

    found = fit_trace(trace)
    show = _print_document if as_json else _print_report
    show(trace, found, netem(found.best.channel))


def _print_document(trace: "Trace", found: "Fit", netem: str) -> None:
    from designer.channels.delays import round_trip_and_jitter

    rtt, jitter = (None, None) if trace.delays is None else round_trip_and_jitter(trace.delays)
    print_json(
        {
            "format": trace.format,
            "packets": found.packets,
            "spacing": trace.spacing,
            "rtt": rtt,
            "jitter": jitter,
            "lost": found.lost,
            "loss": trace.loss,
            "bursts": found.bursts,
            "mean_burst": found.mean_burst,
            "max_burst": found.max_burst,
            "burst_counts": found.burst_counts,
            "channel": found.best.channel.spec,
            "netem": netem,
            "model": found.best.name,
            "models": [model._asdict() | {"channel": model.channel.spec} for model in found.models],
            "goodness": {
                "verdict": found.verdict,
                "summary": _judgement(found),
                "p_value": found.p_value,
                "expected_longest": found.expected_longest,
                "histogram": [row._asdict() for row in found.histogram],
            },
        }
    )


def _print_report(trace: "Trace", found: "Fit", netem: str) -> None:
    say(trace.format, "Format   ")
    say(f"{found.packets:,}, of which {found.lost:,} lost ({trace.loss * 100:.4g}%)", "Packets  ")
    if trace.spacing:
        say(f"{time_in_words(trace.spacing)} from one packet to the next", "Spacing  ")
    timing = "" if trace.delays is None else _report_delays(trace.delays)
    if found.bursts:
        lengths = f"mean length {found.mean_burst:,.2f}, longest {found.max_burst:,}"
        say(f"{found.bursts:,}, {lengths}", "Bursts   ")
        say()
        table(
            ["model", "--channel", "BIC over best"],
            [(m.name, m.channel.spec, f"{m.bic - found.best.bic:,.1f}") for m in found.models],
            left=2,
        )
        say()
        table(
            ["burst length", "in the trace", f"{found.best.name} expects"],
            [(_span(row), f"{row.observed:,}", _count(row.expected)) for row in found.histogram],
        )
    say()
    say(_judgement(found))
    say()
    say("To design for this link, and to emulate it:")
    if found.verdict == "poor" and trace.name.partition("#")[0] != "-":
        verbatim(f"  --trace {quote(trace.name)}")
    verbatim(f"  --channel {found.best.channel.spec}")
    if timing:
        verbatim(f"  {timing}")
    verbatim(f"  tc qdisc add dev DEVICE root netem \\\n    {netem}")
    if timing:
        say()
        say(
            "--rtt lets designs that resend compete; leave it out if the receiver cannot answer. "
            "--jitter comes off the latency budget. It is that of the round trip, so one "
            "direction may have less."
        )


def _report_delays(delays: "Floats") -> str:
    """Say how long replies took, and return the options that allow for it."""
    import numpy as np

    from designer.channels.delays import round_trip_and_jitter

    rtt, jitter = round_trip_and_jitter(delays)
    least = float(np.nanmin(delays))
    say(
        f"round trip {time_in_words(rtt)} (median), {time_in_words(least)} at least; "
        f"jitter {time_in_words(jitter)} (99th percentile less the least)",
        "Delay    ",
    )
    # Rounded, so that a reply exactly on a step is not over it.
    late = np.round(delays[~np.isnan(delays)] - rtt, 9)
    # The steps around the 99th percentile are the ones that a budget has to weigh.
    high = least + jitter - rtt
    below = [step for step in _LATE_STEPS if step < high and late.max() > step][-2:]
    above = [step for step in _LATE_STEPS if high <= step < late.max()][:1]
    if shares := [
        f"{float(f'{np.mean(late > step) * 100:.2g}'):g}% by over {time_in_words(step)}"
        for step in below + above
    ]:
        say(f"replies later than the median: {', '.join(shares)}", "Late     ")
    return f"--rtt {_typed(max(rtt, _LEAST_RTT))} --jitter {_typed(jitter)}"


def _typed(seconds: float) -> str:
    return f"{round(float(f'{seconds * 1000:.3g}'), 3):.12g}ms"


def _span(row: "Bin") -> str:
    if row.longest is None:
        return f"{row.shortest:,} or more"
    return f"{row.shortest:,}" + (f"-{row.longest:,}" if row.longest > row.shortest else "")


def _count(expected: float) -> str:
    return f"{expected:,.1f}" if expected >= 0.1 else scientific(expected)


def _judgement(found: "Fit") -> str:
    if not found.lost:
        return (
            "Nothing was lost, so there is nothing to fit. Even with independent losses, a link "
            f"that loses {(1 - 0.05 ** (1 / found.packets)) * 100:.2g}% gives such a trace one "
            "time in 20. Record for longer."
        )
    if found.lost == found.packets:
        return "Every packet was lost, so no code can help. Check that the far end answers."
    chosen = f"The {found.best.name} model has the lowest BIC"
    if found.verdict == "unknown":
        return (
            f"{chosen}, but there are too few bursts to tell how well it fits. Record for longer."
        )
    figures = f"expected bursts of {found.max_burst:,} or more: {_count(found.expected_longest)}"
    if found.p_value is not None:
        chance = f"= {found.p_value:.2g}" if found.p_value >= 1e-4 else "< 0.0001"
        figures = f"chi-squared p {chance}; {figures}"
    if found.verdict == "good":
        return f"{chosen}, and its burst lengths agree with the trace's ({figures})."
    return (
        f"{chosen}, but its burst lengths differ from the trace's ({figures}). "
        "Replay the trace with --trace rather than trust the model."
    )
