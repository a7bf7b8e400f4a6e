"""A scheme's best code in symbols, as papers compare them: no limit on the packet or the field."""

from collections.abc import Mapping
from typing import Any

from designer.packets.sizing import element_bits, lay_out
from designer.plugins import registry
from designer.plugins.failures import blamed_on
from designer.problem.request import Request
from designer.problem.resolved import resolve
from designer.scheme.contract import hops_served, overrides
from designer.scheme.properties import checked_sizes
from designer.scheme.space import Space
from designer.support import units
from designer.support.errors import NoDesignError

_MOST_CODES = 200_000


def unlimited(name: str, request: Request, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those keys of a design's JSON that have a meaning without bytes."""
    scheme, problem = registry.find(name), resolve(request)
    if problem.hops not in scheme.hops:
        raise NoDesignError(f"{name} works on {hops_served(scheme)} hops, not {problem.hops}.")
    space = Space(scheme, problem.T, problem.N, True, True, params)
    with blamed_on(scheme):
        if space.estimated_size() > _MOST_CODES:
            raise NoDesignError(f"{name} has too many codes to list here. Fix some of its params.")
        code = max(space.codes(), key=lambda code: scheme.sizes(code).rate, default=None)
        if code is None:
            raise NoDesignError(
                f"{name} has no such code for T={problem.T} and N={units.commas(problem.N)}."
            )
        sizes = checked_sizes(scheme, code)
        layout = lay_out(sizes, 2 ** element_bits(sizes.min_field_size), 1, 0)
        paper = scheme.published(code, layout, problem.links)
    return {
        "scheme": name,
        **code._asdict(),
        **sizes._asdict(),
        "rate": sizes.rate,
        # As symbols grow, the header and the rounding cease to count.
        "effective_rate": sizes.rate,
        "unverified": not overrides(scheme, "codec"),
        "published": paper
        and {
            "rate": paper.k / max(paper.n),
            "packet_bytes": (max(paper.n) * paper.symbol_bits + 7) // 8,
        },
    }
