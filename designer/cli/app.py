"""The `designer` command: its subcommands, and how every run ends."""

import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Annotated, NoReturn

import typer

from designer.cli.evaluate import evaluate
from designer.cli.export import export
from designer.cli.fit import fit
from designer.cli.output import complain
from designer.cli.plugin import plugin_app
from designer.cli.recommend import recommend
from designer.cli.region import region
from designer.cli.run import run_design
from designer.cli.schemes import schemes
from designer.cli.simulate import simulate
from designer.cli.study import study
from designer.cli.verify import verify
from designer.support.errors import DesignerError, DesignerWarning, NoDesignError
from designer.support.files import reason
from designer.support.inputs import protecting_inputs
from designer.support.tuning import tune_process

app = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (recommend, evaluate, schemes, verify, simulate, export, region, fit, study):
    app.command()(_command)
app.command("run")(run_design)
app.add_typer(plugin_app, name="plugin")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from designer.support.distribution import DISTRIBUTION

        print(f"designer {version(DISTRIBUTION)}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    plugin: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py", help="Load the schemes in this file. May be repeated."),
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design low-latency streaming erasure codes for relayed paths.

    Start with: designer recommend --T 11 --max-bytes 200
    """
    if context.invoked_subcommand is None:
        print(context.get_help())
    for path in plugin or ():
        from designer.plugins import registry

        registry.load_plugin(path)


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    with warnings.catch_warnings(), protecting_inputs():
        warnings.simplefilter("default", DesignerWarning)
        warnings.showwarning = lambda message, *_: complain("warning", str(message))
        try:
            status = app(_plugins_first(arguments), prog_name="designer", standalone_mode=False)
            sys.stdout.flush()
        except typer.TyperException as error:
            command = getattr(getattr(error, "ctx", None), "command_path", "designer")
            complain("error", f"{error.format_message()} See '{command} --help'.")
            return 2
        except DesignerError as error:
            complain("error", str(error))
            return 1 if isinstance(error, NoDesignError) else 2
        except MemoryError:
            complain("error", "out of memory. Use a smaller T, packet or trace.")
            return 2
        except (KeyboardInterrupt, typer.Abort):
            return 130
        except OSError as error:
            return _give_up_on_output(error)
    return int(status or 0)


def _plugins_first(arguments: Sequence[str]) -> list[str]:
    """`--plugin` belongs before the command, but is taken anywhere."""
    plugins: list[str] = []
    others: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            others += [word, *words]
        elif word == "--setting":  # whose text may be any flag
            others += [word, *islice(words, 1)]
        elif word.startswith("--plugin="):
            plugins.append(word)
        elif word == "--plugin" and (file := next(words, None)) is not None:
            plugins += [word, file]
        else:
            others.append(word)
    return plugins + others


def _give_up_on_output(error: OSError) -> int:
    # Python flushes stdout once more as it exits, which would fail again, with a traceback.
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        return 141
    complain("error", f"{error.filename or 'cannot write the output'}: {reason(error)}.")
    return 2


def main() -> NoReturn:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that a code page cannot show
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
