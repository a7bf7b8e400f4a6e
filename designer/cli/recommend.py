"""`designer recommend`"""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from designer.cli import output
from designer.cli.options import DesignOut, Json, with_request
from designer.cli.progress import catching_interrupt, progress_bar
from designer.problem.request import Request
from designer.support import limits, units
from designer.support.files import check_outputs
from designer.support.inputs import note_input

if TYPE_CHECKING:
    from designer.search.result import Result

_SQLITE = "sqlite:///"


@with_request()
def recommend(
    request: Request,
    sampler: Annotated[
        str, typer.Option(metavar="auto|tpe|nsga2|random", help="How to search.")
    ] = "auto",
    trials: Annotated[
        str | None, typer.Option(metavar="COUNT", help="Stop when the study has this many trials.")
    ] = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Stop after this long.")
    ] = None,
    jobs: Annotated[str, typer.Option(metavar="COUNT", help="Processes to search with.")] = "1",
    storage: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Keep trials in sqlite:///FILE or postgresql://..."),
    ] = None,
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's name in the storage.")
    ] = None,
    out: DesignOut = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE.html", help="Write a page about the pick.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Search every scheme for the best design."""
    total = None if trials is None else units.integer(trials, "--trials", 1, limits.MAX_TRIALS)
    if storage and storage.startswith(_SQLITE):
        note_input(storage.removeprefix(_SQLITE).partition("?")[0])
    check_outputs(out, report)
    with catching_interrupt() as interrupted, progress_bar(total, "trials") as progress:
        from designer.search.recommend import recommend as search

        result = search(
            request,
            sampler=sampler,
            trials=trials,
            timeout=timeout,
            jobs=jobs,
            storage=storage,
            study=study,
            progress=progress,
            stop=interrupted,
        )
    if result.best and out:
        result.best.save(out)
    if report:
        from designer.output.html.page import write_report

        write_report(result, report)
    if as_json:
        output.print_json(result.to_dict())
    else:
        _show(result, out)
    if result.best is None:
        output.complain("error", "no design was found for this request.")
        raise typer.Exit(130 if result.search.stopped == "interrupted" else 1)


def _show(result: "Result", out: str | None) -> None:
    from designer.output import words

    if best := result.best:
        output.say(f"Use {words.name(best)} with {words.settings(best)}.")
        output.say(words.pitch(best))
        output.say()
        _show_table(result)
    else:
        _show_advice(result)
    if result.missing:
        output.say()
    for reason in dict.fromkeys(result.missing.values()):
        names = [name for name, why in result.missing.items() if why == reason]
        output.say(f"No entry for {', '.join(names)}: {reason}.", hanging="  ")
    if best:
        output.say()
        for line in (*words.caveats(result), words.verdict(result)):
            output.say(line)
    output.assumptions(result.request["assumptions"])
    if best and out:
        output.say()
        output.say("Saved. To export it for other programs:")
        output.command(["designer export", shlex.quote(out), "--format c"])
    elif best:
        output.say()
        output.say("To save and export it:")
        output.command([*words.evaluate_command(best), "--out design.json"])
        output.command(["designer export design.json --format c"])


def _show_table(result: "Result") -> None:
    from designer.output import words

    rows = [list(map(str, row)) for row in map(words.table_row, result.alternatives)]
    rows.insert(0, list(words.TABLE_HEADERS))
    width = sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) - 2
    if crowded := width > output.WIDTH:
        rows = [row[:1] + row[3:] for row in rows]
    output.table(rows[0], rows[1:])
    output.say(words.TABLE_KEY)
    for design in result.alternatives[1:] if crowded else ():
        output.say(f"{design.scheme}: {words.settings(design)}", indent="  ", hanging="    ")


def _show_advice(result: "Result") -> None:
    from designer.output import words
    from designer.problem.options import flag

    proven = result.search.exhaustive
    output.say("No design fits." if proven else "No design was found, though not all were tried.")
    for obstacle in result.obstacles:
        output.say(obstacle)
    if result.suggestions:
        binding = [flag(name) for found in result.suggestions for name in found.changes]
        output.say()
        output.say(f"What binds: {', '.join(binding)}. Any one of these changes would fit:")
    elif proven and not result.search.stopped and not result.obstacles:
        output.say("Loosening any one limit is not enough; the reasons below show which bind.")
    for found in result.suggestions:
        by = f"{words.name(found.design)} with {words.settings(found.design)}"
        output.say(f"{words.change_text(found)}: {by}", indent="  ", hanging="    ")
