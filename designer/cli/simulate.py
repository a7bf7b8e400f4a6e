"""`designer simulate`"""

from dataclasses import asdict
from typing import Annotated

import typer

from designer.cli import output
from designer.cli.options import DesignFile, Json, with_request
from designer.cli.progress import catching_interrupt, progress_bar
from designer.problem.request import Request
from designer.support import limits, units

_DEFAULT_MESSAGES = 100_000


@with_request("loss", "burst", "trace", "channel", "seed")
def simulate(
    request: Request,
    file: DesignFile,
    messages: Annotated[
        str | None,
        typer.Option(metavar="COUNT", help="Default: the longest trace's length, else 100000."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Send real bytes through a design's codec, over its own hops or those given."""
    count = messages is not None and units.integer(messages, "--messages", 1, limits.MAX_MESSAGES)
    from designer.channels.specs import in_words
    from designer.design.file import load
    from designer.loss.replay import traces_in
    from designer.output import words
    from designer.problem.stored_path import channels_like
    from designer.verify.simulation import simulate as run

    design, given = load(file), request.given()
    channels = channels_like(design.request, given, file)
    count = count or max(map(len, traces_in(channels)), default=_DEFAULT_MESSAGES)
    with catching_interrupt() as interrupted, progress_bar(count, "messages") as progress:
        seed = given.get("seed", 0)
        result = run(design, channels, count, seed, lambda n: progress("sending", n), interrupted)
    if as_json:
        output.print_json(asdict(result))
    else:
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
    raise typer.Exit(1 if result.wrong else 0)


def _with_interval(value: float, low: float, high: float) -> str:
    share, bottom, top = (units.scientific(figure, 3) for figure in (value, low, high))
    return f"{share} (95% interval {bottom} to {top})"
