"""`designer evaluate`"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.cli import output
from designer.cli.options import DesignOut, Json, scheme_names, tool_names, with_request
from designer.problem.request import Request
from designer.support import units
from designer.support.errors import InputError, quoted
from designer.support.files import check_outputs

if TYPE_CHECKING:
    from designer.design.record import Design


@with_request()
def evaluate(
    request: Request,
    name: Annotated[
        str,
        typer.Argument(
            metavar="SCHEME",
            help="A scheme or a tool: see 'designer schemes'.",
            autocompletion=lambda: scheme_names() + tool_names(),
        ),
    ],
    param: Annotated[
        list[str] | None,
        typer.Option("-p", "--param", metavar="NAME=VALUE", help="Fix a parameter, such as j=1."),
    ] = None,
    no_loss: Annotated[bool, typer.Option("--no-loss", help="Give sizes only.")] = False,
    out: DesignOut = None,
    as_json: Json = False,
) -> None:
    """Work out one design at exactly this T and N, or what a tool's --setting does."""
    params = _parse(param or [])
    if no_loss and (request.max_loss is not None or request.objective == "loss"):
        raise InputError("--no-loss contradicts --max-loss and --objective loss. Drop one.")
    check_outputs(out)
    from designer.output import words
    from designer.search.evaluate import evaluate as work_out

    design = work_out(name, request, params, loss=not no_loss)
    if out:
        design.save(out)
    if as_json:
        output.print_json(design.to_dict())
        return
    from designer.cli import showing

    if design.loss:
        showing.show_path(design.request)
    showing.show_design(design, f"{words.name(design)}:")
    if design.setting is None:
        output.say()
        for label, text in _facts(design):
            showing.labelled(label, text, width=15)
    output.assumptions(design.request["assumptions"])


def _parse(pairs: list[str]) -> dict[str, str]:
    params: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"-p takes NAME=VALUE, such as j=1, not {quoted(pair)}.")
        if params.setdefault(name, value) != value:
            raise InputError(f"-p {quoted(name)} is given twice. Give it once.")
    return params


def _facts(design: "Design") -> Iterator[tuple[str, str]]:
    from designer.design.record import parts

    paper = design.published
    unit = "symbols" if design.repair == "inside" else "packets"
    if design.repair == "resend":
        yield unit, f"{','.join(f'{n / design.k:.4f}' for n in design.n)} for each message"
    else:
        yield unit, f"k={design.k}, n={units.commas(design.n)}: rate {design.rate:.4f}"
    yield "header bits", units.commas(design.header_bits)
    smallest = f"the smallest possible has {design.min_field_size}"
    if parts(design)[0].loss_fields:
        smallest = "the loss holds for this field only"
    yield "field", f"GF({design.field_size}); {smallest}"
    yield "packet bytes", f"{units.commas(design.hop_bytes)}; at least {design.min_packet_bytes}"
    if design.framing:
        yield "framing", f"{design.framing} of those bytes are the header of 'designer run'"
    if any(design.N):
        yield "rate bounds", _bounds_text(design)
    if paper:
        yield from _paper_facts(paper)


def _bounds_text(design: "Design") -> str:
    bounds = design.rate_bounds
    adapts = bounds["binding"] == "any_relay"
    return (
        f"{bounds['any_relay']:.4f} for any relay; {bounds['non_adaptive']:.4f} for relays that do "
        f"not adapt. This design is {bounds['gap']:.4f} below the "
        f"{'first; the second does not bind it' if adapts else 'second'}."
    )


def _paper_facts(paper: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield (
        "in its paper",
        f"k={paper['k']}, n={units.commas(paper['n'])}: rate {paper['rate']:.4f} in "
        f"{paper['packet_bytes']:,} bytes"
        + (
            f"; {paper['rate_with_header']:.4f} with its header of {paper['header_bits']} bits"
            if paper["header_bits"]
            else ""
        ),
    )
    if paper["loss_bound"] is not None:
        gap = paper["loss_gap"]
        above = "" if gap is None else f", {units.scientific(gap, 3)} above this design's loss"
        yield "loss bound", f"{units.scientific(paper['loss_bound'], 3)} by its paper{above}"
