"""A design in the terminal, the same for `recommend` and `evaluate`."""

import textwrap
from collections.abc import Mapping
from typing import Any

from designer.cli import output
from designer.design.record import NOTHING_READ, Design, also_resends, suggested_setting
from designer.output import path, words


def labelled(label: str, text: str, width: int = 10) -> None:
    output.say(text, indent=f"{label:<{width}}")


def show_path(request: Mapping[str, Any]) -> None:
    labelled("Path", path.path_text(request))
    if stream := path.stream_text(request):
        labelled("Stream", stream)
    output.say()


def show_design(design: Design, headline: str) -> None:
    """What to do, what it costs and what is left, and only then the parameters."""
    output.say(f"{headline} {words.instructions(design)}")
    if design.setting is not None:
        output.say()
        if any(NOTHING_READ in line for line in design.request["assumptions"]):
            output.say(f"{NOTHING_READ} These are the defaults:")
        elif design.request.get("setting"):
            output.say("Read from your setting:")
        output.verbatim(textwrap.indent(design.setting, "  "))
    output.say()
    for label, text in words.summary(design):
        labelled(label, text)
    labelled("Design", f"{words.design_text(design)}.")
    if design.unverified:
        output.say(words.UNVERIFIED)
    if notes := words.tool_notes(design):
        output.say()
    for note in notes:
        output.say(note)
    if suggestion := suggested_setting(design):
        output.say()
        output.say(
            "Suggestion: this gives the same FEC on this very stream. If your latency is longer, "
            "keep it, since resending uses that time."
            if also_resends(design)
            else "Suggestion: this gives the same code on this very stream, but not on every other."
        )
        output.verbatim(textwrap.indent(suggestion, "  "))
