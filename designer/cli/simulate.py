"""`designer simulate`"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.cli import output
from designer.cli.options import DesignFile, Json, with_request
from designer.cli.progress import catching_interrupt, progress_bar
from designer.problem.request import Request
from designer.support import limits, units
from designer.support.errors import InputError

if TYPE_CHECKING:
    from designer.channels.models import Channel
    from designer.design.record import Design
    from designer.verify.simulation import Simulation
    from designer.verify.traffic import TrafficSimulation

_DEFAULT_MESSAGES = 100_000


@with_request("loss", "burst", "trace", "channel", "jitter", "seed")
def simulate(
    request: Request,
    file: DesignFile,
    messages: Annotated[
        str | None,
        typer.Option(metavar="COUNT", help="Default: the longest trace's length, else 100000."),
    ] = None,
    traffic: Annotated[
        str | None,
        typer.Option(metavar="FILE.pcap", help="The times and lengths of real datagrams."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Send real bytes through a design's codec, over its own hops or those given.

    With --traffic or --jitter they go through the nodes of 'designer run', on a virtual clock.
    """
    count = messages is not None and units.integer(messages, "--messages", 1, limits.MAX_MESSAGES)
    from designer.design.file import load
    from designer.loss.replay import traces_in
    from designer.problem.stored_path import channels_like
    from designer.verify.simulation import simulate as run

    design, given = load(file), request.given()
    channels = channels_like(design.request, given, file)
    if traffic is None:
        count = count or max(map(len, traces_in(channels)), default=_DEFAULT_MESSAGES)
    result: Simulation
    if traffic is not None or "jitter" in given:
        result, notes = _through_nodes(design, channels, given, traffic, count)
    else:
        with catching_interrupt() as stop, progress_bar(count, "messages") as progress:
            seed, notes = given.get("seed", 0), []
            result = run(design, channels, count, seed, lambda n: progress("sending", n), stop)
    if as_json:
        output.print_json(asdict(result))
    else:
        _show(design, channels, result, notes)
    raise typer.Exit(1 if result.wrong else 0)


def _through_nodes(
    design: "Design",
    channels: Sequence["Channel"],
    given: Mapping[str, Any],
    capture: str | None,
    count: int,
) -> tuple["Simulation", list[str]]:
    """The result, and what to say of it beyond the usual. A `count` of 0 is the whole capture."""
    from designer.channels.traces.traffic import MAX_DATAGRAMS, read_traffic
    from designer.network.plan import Plan
    from designer.problem.path import for_path
    from designer.problem.timing import jitters_of
    from designer.verify.traffic import design_traffic, simulate_traffic

    plan = Plan(design)
    if plan.traffic.interval is None:
        raise InputError(
            "--traffic and --jitter are in seconds, but this design has no packet rate. "
            "Make one with --bitrate, --pps or --interval."
        )
    if capture is not None:
        times, lengths, route = read_traffic(capture)
        datagrams, frame = (times[: count or None], lengths[: count or None]), None
        span = units.time_in_words(datagrams[0][-1])
        notes = [f"The traffic is that from {route}, for {span}."]
    elif count > MAX_DATAGRAMS:
        raise InputError(
            f"the nodes are given {MAX_DATAGRAMS:,} messages at most. Lower --messages."
        )
    else:
        datagrams, frame, notes = design_traffic(plan, count), plan.traffic.frame, []
    if design.setting is not None:
        notes.append(f"These are our nodes with {design.scheme}'s code, and not that program.")
    chosen = for_path(given, "jitter", plan.hops) or design.request.get("jitter")
    jitters = list(map(float, jitters_of({"jitter": chosen}, plan.hops)))
    if any(jitters):
        most = " and ".join(map(units.time_in_words, jitters))
        notes.append(f"Each packet is delayed at random, by up to {most}.")
    with catching_interrupt() as stop, progress_bar(len(datagrams[0]), "messages") as progress:
        seed = given.get("seed", 0)
        result = simulate_traffic(
            plan, channels, jitters, datagrams, frame, seed, lambda n: progress("sending", n), stop
        )
    longest = int(datagrams[1].max())
    if result.too_long == result.messages:
        raise InputError(
            f"every datagram is longer than the design's payload of {design.payload_bytes} bytes. "
            f"Make a design with --payload {longest}."
        )
    notes += _of_the_nodes(result, design, plan.budget, longest)
    if result.late and sum(jitters) > sum(plan.jitters):
        notes.append("'designer recommend --jitter' gives a design that allows for the jitter.")
    return result, notes


def _of_the_nodes(
    result: "TrafficSimulation", design: "Design", budget: float, longest: int
) -> list[str]:
    notes = [
        f"There were {result.packets / result.messages:.3g} packets for each message, and the "
        f"longest delay was {units.time_in_words(result.longest_delay)}."
    ]
    if result.late:
        notes.append(
            f"Of those lost, {result.late:,} came out after the budget of "
            f"{units.time_in_words(budget)}."
        )
    if result.too_long:
        notes.append(
            f"Of those lost, {result.too_long:,} are longer than the payload of "
            f"{design.payload_bytes} bytes. Make a design with --payload {longest}."
        )
    return notes


def _show(
    design: "Design", channels: Sequence["Channel"], result: "Simulation", notes: Sequence[str]
) -> None:
    from designer.channels.specs import in_words
    from designer.output import words

    path = "; ".join(map(in_words, channels))
    output.say(f"{design.scheme} with {words.settings(design)}, over: {path}")
    output.say(f"{result.messages:,} messages: {result.lost:,} lost, {result.wrong:,} wrong.")
    output.say(f"That is a loss of {_with_interval(result.loss, result.low, result.high)}.")
    own_hops = list(result.channel) == design.request["channel"]
    if design.loss and own_hops:
        output.say(f"The design states {words.loss_text(design.loss)}.")
    stated = f"; the design states {words.percent(design.extra)}" if own_hops else ""
    output.say(f"It sent {words.percent(result.extra)} extra bandwidth{stated}.")
    if frames := result.frame_loss:
        output.say(f"{result.frames:,} frames: {result.frames_lost:,} lost a message.")
        share = _with_interval(frames.value, frames.low, frames.high)
        output.say(f"That is a frame loss of {share}.")
        if design.frame_loss and own_hops:
            output.say(f"The design states {words.loss_text(design.frame_loss)}.")
    for note in notes:
        output.say(note)


def _with_interval(value: float, low: float, high: float) -> str:
    share, bottom, top = (units.scientific(figure, 3) for figure in (value, low, high))
    return f"{share} (95% interval {bottom} to {top})"
