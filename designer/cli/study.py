"""`designer study`"""

import os
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.cli import output
from designer.cli.options import Json
from designer.cli.progress import progress_bar
from designer.support import limits, units
from designer.support.errors import InputError, quoted, warn

if TYPE_CHECKING:
    from designer.study.folder import Folder
    from designer.study.study import Study
    from designer.study.work import Outcome

_STEPS = ("collect", "plot")


def study(
    file: Annotated[str, typer.Argument(metavar="FILE.toml", help="What to sweep and to plot.")],
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The results folder. Points in it are reused.")
    ],
    jobs: Annotated[
        str | None, typer.Option(metavar="COUNT", help="Processes. Default: one for each core.")
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="collect|plot", help="Only run the points, or only write tables and plots."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Sweep options, and write tables, plots and an index page."""
    processes = _cores() if jobs is None else units.integer(jobs, "--jobs", 1, limits.MAX_JOBS)
    if only not in (None, *_STEPS):
        raise InputError(f"--only takes collect or plot, not {quoted(only)}.")
    from designer.study.collect import stored
    from designer.study.folder import Folder
    from designer.study.study import read_study
    from designer.study.table import tabulate

    plan, folder = read_study(file), Folder(out)
    known = stored(plan, folder)
    outcomes = known if only == "plot" else _collected(plan, folder, known, processes)
    for warning in sorted({str(text) for found in outcomes.values() for text in found["warnings"]}):
        warn(warning)
    results, files = tabulate(plan, outcomes), []
    if only != "collect":
        from designer.study.publish import publish

        files = publish(plan, folder, results, outcomes)
    statuses = Counter(row["status"] for row in results.rows)
    reused = sum(point.task.key in known for point in plan.points)
    summary = {
        "title": plan.title,
        "points": len(plan.points),
        "ran": len(plan.points) - reused - statuses["pending"],
        "reused": reused,
        "pending": statuses["pending"],
        "no_fit": statuses["no fit"],
        "files": [os.path.join(out, name) for name in files],
    }
    if as_json:
        output.print_json(summary | results._asdict())
    else:
        _show(summary)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, limits.MAX_JOBS)


def _collected(
    plan: "Study", folder: "Folder", known: dict[str, "Outcome"], jobs: int
) -> dict[str, "Outcome"]:
    from designer.study.collect import collect

    try:
        with progress_bar(len(plan.points), "points") as update:
            return collect(plan, folder, known, jobs, lambda done: update("running", done))
    except KeyboardInterrupt:
        output.complain("interrupted", "the finished points are saved. Run it again to go on.")
        raise typer.Exit(130) from None


def _show(summary: dict[str, Any]) -> None:
    output.say(summary["title"])
    points = summary["points"]
    counts = f"{points:,} point{'s' * (points != 1)}: {summary['ran']:,} run"
    counts += f", {summary['reused']:,} reused"
    counts += f", {summary['pending']:,} still to run." if summary["pending"] else "."
    output.say(counts + (f" Nothing fits at {summary['no_fit']:,}." if summary["no_fit"] else ""))
    if summary["files"]:
        output.verbatim(f"Open {summary['files'][0]}")
    else:
        output.say("Run it again with --only plot for the tables and plots.")
