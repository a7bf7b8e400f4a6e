"""`designer fit`: what a trace is, and the channel that is most like it."""

from typing import TYPE_CHECKING, Annotated

import typer

from designer.cli.output import print_json, say, table, verbatim
from designer.support.shell import quote
from designer.support.units import scientific, time_in_words

if TYPE_CHECKING:
    from designer.channels.fit import Bin, Fit
    from designer.channels.models import Trace


def fit(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="0/1 text, CSV, a capture of RTP, or the log of ping, fping, mtr, irtt, flent and "
            "others; - for standard input. FILE#NAME picks a column, stream, hop or direction.",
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
    print_json(
        {
            "format": trace.format,
            "packets": found.packets,
            "spacing": trace.spacing,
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
    verbatim(f"  tc qdisc add dev DEVICE root netem \\\n    {netem}")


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
