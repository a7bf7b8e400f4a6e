"""`designer verify`"""

from dataclasses import asdict

import typer

from designer.cli import output
from designer.cli.options import DesignFile, Json, with_request
from designer.cli.progress import progress_bar
from designer.problem.request import Request


@with_request("survive_burst", "seed")
def verify(request: Request, file: DesignFile, as_json: Json = False) -> None:
    """Check a design's guarantee with the real codec."""
    from designer.design.file import read
    from designer.output.diagram import time_diagram
    from designer.problem.path import for_path
    from designer.verify.guarantee import verify_file

    reading, given = read(file), request.given()
    bursts = for_path(given, "survive_burst", len(reading.stored.N))
    with progress_bar(None, "slots") as progress:
        verdict = verify_file(reading, bursts, given.get("seed", 0), progress)
    if as_json:
        output.print_json({"passed": verdict.passed, **asdict(verdict)})
    else:
        for check in verdict.checks:
            output.say(
                f"{check.detail}.", indent=f"{'ok' if check.passed else 'FAIL':<5}{check.name:<13}"
            )
            if found := check.counterexample:
                fate = "arrives with wrong bytes" if found.wrong_bytes else "is lost"
                output.verbatim(f"\n{time_diagram(found.erased, found.message, found.due)}")
                output.say(
                    f"x: erased. Message {found.message} (^), due in slot {found.due} (!), {fate}."
                )
                output.say()
        output.say("Verified." if verdict.passed else "Verification failed.")
    raise typer.Exit(0 if verdict.passed else 1)
