"""`designer plugin new` and `designer plugin check`"""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from designer.cli import output
from designer.cli.options import Json, scheme_names, with_request
from designer.cli.progress import progress_bar
from designer.problem.request import Request
from designer.support.shell import quote

plugin_app = typer.Typer(rich_markup_mode=None)


@plugin_app.callback(invoke_without_command=True)
def _start(context: typer.Context) -> None:
    """Start a scheme plugin, or test one."""
    if context.invoked_subcommand is None:
        print(context.get_help())


@plugin_app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The scheme's name.")],
    folder: Annotated[
        str | None,
        typer.Option("--dir", metavar="DIR", help="A new or empty folder. Default: ./NAME."),
    ] = None,
) -> None:
    """Write an installable package with a working scheme and its test."""
    from designer.plugins.scaffold import create

    package = create(name, folder)
    # Without a slash, pip would take the folder for the name of a package to download.
    prefix = "" if package.folder.is_absolute() else "./"
    place, file = (quote(f"{prefix}{path}") for path in package)
    output.say(f"Wrote the scheme {name} in {package.scheme_file}. To try it:")
    output.command(["designer", f"--plugin {file}", f"plugin check {name}"])
    output.command(["designer", f"--plugin {file}", "recommend --T 11 --max-bytes 200"])
    output.say("To install it, after which --plugin must be left out:")
    output.command(["pip install -e", place])


@plugin_app.command()
@with_request("seed")
def check(
    request: Request,
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="See 'designer schemes'.", autocompletion=scheme_names),
    ],
    as_json: Json = False,
) -> None:
    """Hold a scheme's claims to its codec, over a sample of its codes."""
    from designer.verify.conformance import check_scheme

    # A plugin under development may well print.
    with progress_bar(None, "checks") as progress, redirect_stdout(sys.stderr):
        report = check_scheme(name, request.given().get("seed", 0), progress)
    if as_json:
        output.print_json(report.to_dict())
    else:
        for outcome in report.checks:
            output.say(f"{outcome.detail}.", indent=outcome.label)
            if evidence := "\n".join(f"     {line}" for line in outcome.evidence()):
                output.verbatim(f"{evidence}\n")
        output.say(report.verdict)
    raise typer.Exit(1 if report.failures else 0)
