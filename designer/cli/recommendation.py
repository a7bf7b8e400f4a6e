"""What `designer recommend` prints."""

from collections.abc import Sequence

from designer.cli import output
from designer.cli.showing import show_design, show_path
from designer.design.record import Design
from designer.output import answer, commands, words
from designer.plugins import registry
from designer.problem.resolved import is_stream
from designer.search.result import TABLE_ROWS, Result, has_true_runners_up


def show_result(result: Result, saved_as: str | None, every_scheme: bool) -> None:
    show_path(result.request)
    best = result.best
    if best is None:
        _show_advice(result)
        output.assumptions(result.request["assumptions"])
        return
    show_design(best, answer.headline(result))
    nothing_to_build = words.is_uncoded(best)
    if every_scheme or not (nothing_to_build and result.search.optimal):
        output.say()
        for line in answer.remarks(result):
            output.say(line)
        _show_rivals(result, every_scheme)
    output.assumptions(result.request["assumptions"])
    if saved_as:
        output.say()
        output.say(f"Saved as {saved_as}.")
    if not nothing_to_build and best.setting is None:
        _show_next_steps(best, saved_as)


def _show_next_steps(design: Design, saved_as: str | None) -> None:
    """A stream's design is ready to run. Any other is likelier to be built into a program."""
    file, runs = saved_as or "design.json", is_stream(design.request) and not design.unverified
    steps = list(commands.run_commands(design, file)) if runs else [commands.export_command(file)]
    purpose = "run it, one node on each host" if runs else "export it"
    if not saved_as:
        output.say()
        steps.insert(0, [*commands.evaluate_command(design), f"--out {file}"])
    output.say(f"To {purpose}:" if saved_as else f"To save and {purpose}:")
    for step in steps:
        output.command(step)
    if runs:
        output.say("If the far program replies, run 'client' and 'server' at the ends instead.")


def _show_rivals(result: Result, every_scheme: bool) -> None:
    """The first few, and whichever the user named or added, however many schemes there are."""
    named = every_scheme or result.request["scheme"] or result.request.get("tool")
    wanted = {name for name, entry in registry.entries().items() if named or not entry.built_in}
    ranked = list(enumerate(result.alternatives))
    rows = [design for place, design in ranked if place < TABLE_ROWS or design.scheme in wanted]
    missing = [pair for pair in result.missing.items() if pair[0] in wanted]
    hidden = len(ranked) - len(rows) + len(result.missing) - len(missing)
    if len(rows) > 1 or missing or hidden:
        output.say()
    if len(rows) > 1:
        _show_table(rows)
    for line in answer.no_entries(missing):
        output.say(line, hanging="  ")
    if hidden:
        others = f"--all shows the {hidden} other scheme{'s' * (hidden > 1)}."
        caveat = " The search for runners-up was cut short, so it may find better ones."
        output.say(others if has_true_runners_up(result) else others + caveat)


def _show_table(designs: Sequence[Design]) -> None:
    rows = [answer.TABLE_HEADERS, *map(answer.table_row, designs)]
    columns = {column[0]: column for column in zip(*rows, strict=True)}
    if not any(any(design.N) for design in designs):
        del columns["N"]

    def width() -> int:
        return sum(max(map(len, column)) + 2 for column in columns.values()) - 2

    # The lines below the table have the first two, and the last follows from the effective rate.
    for header in ("N", "T", "extra"):
        if width() > output.WIDTH:
            columns.pop(header, None)
    headers, *cells = zip(*columns.values(), strict=True)
    output.table(headers, cells)
    output.say(answer.TABLE_KEY)
    if designs[0].frame_loss:
        output.say("loss: of messages, not of frames.")
    for design in designs[1:]:
        if design.setting is not None:
            output.verbatim(f"  {design.scheme}: {design.setting}")
        else:
            output.say(f"{design.scheme}: {words.settings(design)}", indent="  ", hanging="    ")


def _show_advice(result: Result) -> None:
    output.say(answer.headline(result))
    for obstacle in result.obstacles:
        output.say(obstacle)
    if opening := answer.advice_opening(result):
        output.say()
        output.say(opening)
    for found in result.suggestions:
        text = f"{answer.change_text(found)}: {answer.quote_text(found)}"
        output.say(text, indent="  ", hanging="    ")
    if advice := answer.trace_advice(result):
        output.say(advice)
    if result.missing:
        output.say()
    for line in answer.no_entries(list(result.missing.items())):
        output.say(line, hanging="  ")
