"""`code_series`: the search bisects each series, and so trusts its order."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.scheme import Code, CodeSeries, PacketSizes, Scheme, Sizes, Tool, properties
from designer.scheme.space import Space
from designer.search.spaces import goal_of, hints_for, in_each_field
from designer.support.errors import InputError
from designer.verify.conformance.losses import FEW_BLOCKS, at_most, true_loss
from designer.verify.conformance.report import Flaw

_SERIES_LISTED = 300
_SERIES_A_PROBLEM = 3
_CODES_A_SERIES = 6
_MOST_SYMBOLS_A_SLOT = 8
_HOP_COUNTS = 2
_BUDGETS = (9, 40, 400)
"""Each is tried only if the smaller ones gave no code."""
# Hops are lossy, so that a simulation can tell the codes of a series apart.
_REQUESTS: tuple[dict[str, Any], ...] = (
    {"loss": "15%", "max_loss": 0.02},
    {"loss": "8%", "burst": "2", "max_loss": 0.05, "pps": "100"},
)
_TOOL_REQUESTS = (
    _REQUESTS[0] | {"payload": 188, "bitrate": "451.2k", "fps": "50"},
    _REQUESTS[1] | {"payload": 188},
)


class Offer(NamedTuple):
    """A few codes of one series, in its order, and what they were offered for."""

    space: Space
    problem: Problem
    codes: list[Code]


def offers(scheme: Scheme, hop_counts: Sequence[int], rng: random.Random) -> Iterator[Offer]:
    """A sample of the series that the scheme gives for a few small problems."""
    for hops in hop_counts[:_HOP_COUNTS]:
        for options in _TOOL_REQUESTS if isinstance(scheme, Tool) else _REQUESTS:
            for T in _BUDGETS:
                request = Request(T=T, hops=hops, **{"payload": 24, "overhead": 0} | options)
                if found := list(_offers_for(scheme, resolve(request, only=scheme), rng)):
                    yield from found
                    break


def _offers_for(scheme: Scheme, problem: Problem, rng: random.Random) -> Iterator[Offer]:
    whole = Space(scheme, problem.T, problem.N, hints=hints_for(problem))
    space = rng.choice(in_each_field(whole, problem.budget))
    try:
        given = space.scheme.code_series(goal_of(space, problem)) or ()
        listed = [series for series in islice(given, _SERIES_LISTED) if len(series)]
        listed += [s.finer for s in listed if isinstance(s, CodeSeries) and s.finer]
    except InputError:  # a tool may need to know more of the stream
        if not isinstance(scheme, Tool):
            raise
        return
    for series in rng.sample(listed, min(len(listed), _SERIES_A_PROBLEM)):
        first_few = range(min(len(series), _CODES_A_SERIES // 2))
        places = {*first_few, len(series) - 1, *rng.choices(range(len(series)), k=2)}
        yield Offer(replace(space, hints=None), problem, [series[i] for i in sorted(places)])


def check_series(found: Sequence[Offer], rng: np.random.Generator) -> int:
    """How many codes were compared."""
    for space, problem, codes in found:
        for code in codes:
            if not isinstance(code, Code):
                raise Flaw(f"`code_series` must give series of `Code`, not {type(code).__name__}")
            if not (space.allows(code) and is_offered(space.scheme, code)):
                detail = f"`code_series` offers a code for T={space.T} that is not allowed"
                raise Flaw(f"{detail} by that budget or by the parameters", code=code)
        final = [space.with_final_delay(code) for code in codes]
        sizes = [properties.checked_sizes(space.scheme, code) for code in final]
        for code, (earlier, later) in zip(final[1:], pairwise(sizes), strict=True):
            if flaw := _out_of_order(earlier, later):
                raise Flaw(flaw, code=code)
        losses = [_loss(space.scheme, code, problem, rng) for code in final]
        for code, ((_, high), (low, _)) in zip(final[1:], pairwise(losses), strict=True):
            if not at_most(low, high):
                where = problem.channels[0].spec
                detail = f"on {where} the loss rises along a series, from {high:.4g} to {low:.4g}"
                raise Flaw(detail, code=code)
    return sum(len(offer.codes) for offer in found)


def _out_of_order(earlier: Sizes | PacketSizes, later: Sizes | PacketSizes) -> str | None:
    if not at_most(later.rate, earlier.rate):
        return f"the rate rises along a series, from {earlier.rate:.4f} to {later.rate:.4f}"
    has_one_header = (
        isinstance(earlier, PacketSizes) and earlier.header_bits == earlier.own_header_bits
    )
    if has_one_header and earlier.rate < 1 and max(later.header_bits) < max(earlier.header_bits):
        return f"the header shrinks along a series, to {max(later.header_bits)} bits"
    return None


def is_offered(scheme: Scheme, code: Code) -> bool:
    """Whether the scheme's parameters allow this code."""
    space = Space(scheme, code.T, code.N, exact_T=True, exact_N=True, fixed=code.params)
    return space.nearest({}) == code


def is_quick(scheme: Scheme, code: Code) -> bool:
    """Whether an offered code is small enough to run by the thousand slots."""
    sizes = properties.checked_sizes(scheme, code)
    return max(sizes.n) / sizes.k * sizes.message_symbols <= _MOST_SYMBOLS_A_SLOT


def _loss(
    scheme: Scheme, code: Code, problem: Problem, rng: np.random.Generator
) -> tuple[float, float]:
    if (exact := properties.exact_loss(scheme, code, problem.links)) is not None:
        return exact, exact
    if not is_quick(scheme, code):
        return 0.0, 1.0
    model = properties.erasure_model(scheme, code)
    return true_loss(model, code.T, problem.channels, rng, FEW_BLOCKS)
