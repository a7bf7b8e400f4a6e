"""`designer recommend`"""

from typing import Annotated

import typer

from designer.cli import output
from designer.cli.options import DesignOut, Json, with_request
from designer.cli.progress import catching_interrupt, progress_bar
from designer.problem.request import Request
from designer.support import limits, units
from designer.support.files import check_outputs
from designer.support.inputs import note_input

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
    every_scheme: Annotated[
        bool, typer.Option("--all", help="Show every scheme's best, or why it has none.")
    ] = False,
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
            front=bool(report or as_json),
            every_scheme=every_scheme,
        )
    if result.best and out:
        result.best.save(out)
    if report:
        from designer.output.html.page import write_report

        write_report(result, report)
    if as_json:
        output.print_json(result.to_dict())
    else:
        from designer.cli.recommendation import show_result

        show_result(result, out, every_scheme)
    if result.best is None:
        output.complain("error", "no design was found for this request.")
        raise typer.Exit(130 if result.search.stopped == "interrupted" else 1)
