"""What the C header and the data sheet share."""

from collections.abc import Callable, Mapping
from typing import Any

import jinja2

from designer.output.words import UNVERIFIED, value_text


def render(
    template: str,
    content: Mapping[str, Any],
    finalize: Callable[[Any], Any] | None = None,
    **extras: Any,
) -> str:
    """The template sees the design file's keys, `hops`, and the extras. `finalize` escapes."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("designer.output.export"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=finalize,
    )
    shared = {"hops": hops(content), "UNVERIFIED": UNVERIFIED, "value_text": value_text}
    return environment.get_template(template).render({"vectors": None, **content} | shared | extras)


def printable(text: str) -> str:
    """The text on one line, with escapes for line ends and other control characters."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def hops(content: Mapping[str, Any]) -> list[dict[str, Any]]:
    """`code.hops` with each hop's N, and with its sizes even if the plugin describes nothing."""
    described = dict(enumerate(content["code"]["hops"]))
    schedules = content["code"].get("schedules")
    blank = {"kind": "", "body": "", "header": "", "matrices": [], "numbers": {}}
    return [
        described.get(hop, blank)
        | {
            "N": tolerated,
            "symbols": 1 if schedules else content["n"][hop],
            "schedule": schedules[hop] if schedules else None,
            "header_bits": content["header_bits"][hop],
            "bytes": content["hop_bytes"][hop] - content["overhead"],
            "longest_burst": content["longest_burst"][hop],
        }
        for hop, tolerated in enumerate(content["N"])
    ]
