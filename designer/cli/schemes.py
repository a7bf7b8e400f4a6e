"""`designer schemes`"""

from designer.cli import output
from designer.cli.options import Json


def schemes(as_json: Json = False) -> None:
    """List the schemes, their parameters and where they came from."""
    from designer.plugins import registry
    from designer.scheme.contract import hops_served, overrides

    entries = [e for e in registry.entries().values() if e.scheme.name in registry.schemes()]
    if as_json:
        output.print_json(
            [
                {
                    "name": scheme.name,
                    "summary": scheme.summary,
                    "hops": {"min": scheme.hops[0], "max": scheme.hops[-1]},
                    "parameters": [{"name": p.name, "help": p.help} for p in scheme.parameters],
                    "origin": origin,
                    "unverified": not overrides(scheme, "codec"),
                }
                for scheme, origin, _ in entries
            ]
        )
        return
    for scheme, origin, _ in entries:
        mark = "" if overrides(scheme, "codec") else "; unverified: no codec"
        output.say(
            f"{scheme.name} (hops: {hops_served(scheme)}; from {origin}{mark})", hanging="  "
        )
        if scheme.summary:
            output.say(scheme.summary, indent="  ")
        for parameter in scheme.parameters:
            output.say(parameter.help, indent=f"  -p {parameter.name:<7} ")
