"""`designer region`"""

from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated

import typer

from designer.cli import output
from designer.cli.options import Json, with_request
from designer.problem.request import TWO_SOURCE_OPTIONS, Request
from designer.support import units
from designer.support.errors import InputError
from designer.support.files import check_outputs, write_atomically

if TYPE_CHECKING:
    from designer.region import Mix, Region

_IMAGE_FORMATS = ("png", "svg", "pdf")
_TRIAL_PATTERNS = 20


@with_request(*TWO_SOURCE_OPTIONS)
def region(
    request: Request,
    rates: Annotated[
        str | None, typer.Option(metavar="R1,R2", help="Find the best mix for these rates.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the region: .png, .svg or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Rates for two sources that share a relay. --N is source 1, source 2, shared link."""
    check_outputs(plot)
    image_format = PurePath(plot or "").suffix[1:].lower()
    if plot and image_format not in _IMAGE_FORMATS:
        raise InputError("--plot takes a file that ends in .png, .svg or .pdf.")
    from designer.region import region as work_out

    found = work_out(request, rates)
    if plot:
        from designer.output.html import figures, region_plot

        axes = figures.new_axes()
        region_plot.draw(axes, found.to_dict())
        write_atomically(plot, figures.image_bytes(axes, image_format))
    if as_json:
        output.print_json(found.to_dict())
    else:
        _show(found)
    sound = as_json or not found.mix or _show_mix(found, found.mix, request.given().get("seed", 0))
    if found.mix and not found.mix.meets:
        output.complain("error", "no mix reaches both rates. Lower --rates or raise --max-bytes.")
    raise typer.Exit(0 if sound and (not found.mix or found.mix.meets) else 1)


def _show(found: "Region") -> None:
    R1, R2, total = (found.bounds[name] for name in ("R1", "R2", "sum"))
    output.say(
        f"Two sources with T={found.T}, N={units.commas(found.N)}. No code passes R1={R1:.4f} or "
        f"R2={R2:.4f}. No time-invariant code passes R1+R2={total:.4f}; an adaptive one may."
    )
    output.say()
    rows = [
        (
            curve["scheme"],
            "adaptive" if curve["adapts"] else "time-invariant",
            " ".join(f"({x:.3f}, {y:.3f})" for x, y in curve["corners"]),
            f"{max(map(sum, curve['corners'])):.4f}",
        )
        for curve in found.curves
    ]
    output.table(("scheme", "relay", "corners (R1, R2), in symbols", "R1+R2"), rows, left=3)


def _show_mix(found: "Region", mix: "Mix", seed: int) -> bool:
    import numpy as np

    from designer.output.commands import evaluate_command
    from designer.region.trial import failures
    from designer.verify.patterns import packed

    output.say()
    output.say(
        f"The best mix has effective rates of {mix.rates[0]:.4f} and {mix.rates[1]:.4f}, with "
        f"packets of {units.commas(mix.link_bytes)} bytes on the three links."
    )
    patterns = packed(found.T, found.N, np.random.default_rng(seed))
    erased = np.hstack([next(patterns) for _ in range(1 + _TRIAL_PATTERNS * 12 // (found.T + 1))])
    failed = failures(mix, erased, seed)
    output.say(f"Its codec lost {failed} messages in {erased.shape[1]:,} slots of packed erasures.")
    output.say("The relay sends these two designs' packets as one, the first in front:")
    for number, design in enumerate(mix.designs, 1):
        output.command([*evaluate_command(design), f"--out source{number}.json"])
    return not failed
