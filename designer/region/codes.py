"""The codes that one source could use, and the share of each link that they take."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from designer.design.codec import checked_codec
from designer.design.runner import Runner
from designer.packets.budget import Misfit
from designer.plugins.failures import warning_on_failure
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, Scheme, Sizes
from designer.scheme.contract import overrides
from designer.scheme.packet_scheme import SeparateRepairs
from designer.scheme.properties import checked_schedules, checked_sizes
from designer.search.candidate import Candidate
from designer.search.spaces import in_each_field, search_spaces

_MOST_CODES_A_SCHEME = 20_000


class SourceCode(NamedTuple):
    """A code for one source's link and its part of the shared link."""

    scheme: Scheme
    code: Code
    """As the space gives it, so a tuned parameter is still open."""
    tuned: Code
    sizes: Sizes

    @property
    def cap(self) -> Fraction:
        """The highest rate that the source's own link allows."""
        return Fraction(self.sizes.k, self.sizes.n[0])

    @property
    def cost(self) -> Fraction:
        """Symbols on the shared link for each message symbol."""
        return Fraction(self.sizes.n[1], self.sizes.k)


def source_codes(problem: Problem) -> dict[str, list[SourceCode]]:
    """By scheme, for a two-hop problem that stands for one source and the shared link."""
    found = {}
    for space in search_spaces(problem, problem.schemes):
        scheme = in_each_field(space, problem.budget)[0].scheme
        # The shared packet has a part for each source, so a source has one packet a slot.
        if isinstance(scheme, SeparateRepairs) or not overrides(scheme, "codec"):
            continue
        with warning_on_failure(scheme, "and is left out"):
            offered = islice(
                replace(space, exact_T=True, exact_N=True).codes(), _MOST_CODES_A_SCHEME
            )
            if codes := list(_usable(scheme, offered, problem)):
                found[scheme.name] = codes
    return found


def undominated(codes: list[SourceCode]) -> list[SourceCode]:
    """Those that no other beats on both links, the cheapest on the shared link first."""
    kept: list[SourceCode] = []
    for code in sorted(codes, key=lambda code: (code.cost, -code.cap, code.sizes.k)):
        if not kept or code.cap > kept[-1].cap:
            kept.append(code)
    return kept


def _usable(scheme: Scheme, codes: Iterator[Code], problem: Problem) -> Iterator[SourceCode]:
    budget = replace(problem.budget, stretch=True)
    for code in codes:
        candidate = Candidate(scheme, code)
        if isinstance(layout := candidate.fit(budget), Misfit):
            continue
        # A relay that falls silent would have to erase the other source's part too.
        silent = scheme.passes_erasures_on(candidate.code)
        if not (falls_silent(scheme, candidate.code, layout) if silent is None else silent):
            yield SourceCode(scheme, code, candidate.code, checked_sizes(scheme, candidate.code))


def falls_silent(scheme: Scheme, code: Code, layout: Layout) -> bool:
    """Whether the real codec has a relay that sends nothing in a long outage of the hop before."""
    slots, schedules = 2 * code.T + 3, checked_schedules(scheme, code)
    relayed: list[bytes | None] = []
    runner = Runner(
        checked_codec(scheme, code, layout), schedules, lambda _, packets: relayed.extend(packets)
    )
    payloads = [bytes(layout.payload_bytes)] * slots
    for struck in range(len(schedules) - 1):
        erased = np.zeros((len(schedules), slots), bool)
        erased[struck, 1:] = True
        list(runner.run(payloads, runner.whole_slots(erased), slots))
    return None in relayed
