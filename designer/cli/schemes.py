"""`designer schemes`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.cli import output
from designer.cli.options import Json

if TYPE_CHECKING:
    from designer.plugins.registry import Entry


def schemes(
    tools: Annotated[
        bool, typer.Option("--tools", help="List the deployed programs instead.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List the schemes, their parameters and where they came from."""
    from designer.plugins import registry

    entries = registry.entries()
    listed = [entries[name] for name in (registry.tools() if tools else registry.schemes())]
    if as_json:
        output.print_json(list(map(_document, listed)))
        return
    for entry in listed:
        _show(entry)
    if not tools and registry.tools():
        output.say()
        output.say(f"For --tool there are {', '.join(registry.tools())} (see --tools).")


def _document(entry: "Entry") -> dict[str, Any]:
    from designer.scheme.contract import overrides
    from designer.scheme.packet_scheme import repair_kind

    scheme = entry.scheme
    return {
        "name": scheme.name,
        "summary": scheme.summary,
        "hops": {"min": scheme.hops[0], "max": scheme.hops[-1]},
        "repair": repair_kind(scheme),
        "parameters": [{"name": p.name, "help": p.help} for p in scheme.parameters],
        "origin": entry.origin,
        "unverified": not overrides(scheme, "codec"),
    }


def _show(entry: "Entry") -> None:
    from designer.scheme.contract import hops_served

    scheme, facts = entry.scheme, _document(entry)
    traits = [f"hops: {hops_served(scheme)}", f"from {entry.origin}"]
    if facts["repair"] != "inside":
        traits.insert(1, "resends" if facts["repair"] == "resend" else "repair packets")
    if facts["unverified"]:
        traits.append("unverified: no codec")
    output.say(f"{scheme.name} ({'; '.join(traits)})", hanging="  ")
    if scheme.summary:
        output.say(scheme.summary, indent="  ")
    for parameter in scheme.parameters:
        output.say(parameter.help, indent=f"  -p {parameter.name:<7} ")
