"""`designer verify`"""

from dataclasses import asdict

import typer

from designer.cli import output
from designer.cli.options import DesignFile, Json, with_request
from designer.cli.progress import progress_bar
from designer.problem.request import Request


@with_request("survive_burst", "seed")
def verify(request: Request, file: DesignFile, as_json: Json = False) -> None:
    """Check a design's guarantee, bursts and loss against its real codec."""
    from designer.design.file import read
    from designer.problem.path import for_path
    from designer.verify.design_file import verify_file

    reading, given = read(file), request.given()
    bursts = for_path(given, "survive_burst", len(reading.stored.N))
    with progress_bar(None, "slots") as progress:
        verdict = verify_file(reading, bursts, given.get("seed", 0), progress, file)
    if as_json:
        output.print_json({"passed": verdict.passed, **asdict(verdict)})
    else:
        for check in verdict.checks:
            status = "FAIL" if not check.passed else "ok" if check.checked else "skip"
            output.say(f"{check.detail}.", indent=f"{status:<5}{check.name:<13}")
            if found := check.counterexample:
                fate = "arrives with wrong bytes" if found.wrong_bytes else "is lost"
                subject = f"Message {found.message} (^), due in slot {found.due} (!)"
                output.verbatim(f"\n{found.drawn()}")
                # Where codec and model differ, the line above says which of them loses it.
                output.say(
                    f"{found.legend} {subject}{'' if check.name == 'model' else f', {fate}'}."
                )
                output.say()
        output.say(verdict.conclusion)
    raise typer.Exit(0 if verdict.passed else 1)
