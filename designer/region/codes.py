"""The codes that one source could use, and the share of each link that they take."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from designer.packets.budget import Misfit
from designer.plugins.failures import described
from designer.problem.resolved import Problem
from designer.scheme import Code, Scheme, Sizes
from designer.scheme.contract import overrides
from designer.scheme.properties import checked_sizes
from designer.search.candidate import Candidate
from designer.search.hints import search_spaces
from designer.support.errors import warn

_MOST_CODES_A_SCHEME = 20_000


class SourceCode(NamedTuple):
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
        try:
            exact = replace(space, exact_T=True, exact_N=True)
            codes = list(
                _usable(space.scheme, islice(exact.codes(), _MOST_CODES_A_SCHEME), problem)
            )
        except Exception as error:
            warn(f"plugin '{space.scheme.name}' failed and is left out: {described(error)}.")
            continue
        if codes:
            found[space.scheme.name] = codes
    return found


def undominated(codes: list[SourceCode]) -> list[SourceCode]:
    kept: list[SourceCode] = []
    for code in sorted(codes, key=lambda code: (code.cost, -code.cap, code.sizes.k)):
        if not kept or code.cap > kept[-1].cap:
            kept.append(code)
    return kept


def _usable(scheme: Scheme, codes: Iterator[Code], problem: Problem) -> Iterator[SourceCode]:
    if not overrides(scheme, "codec"):
        return
    budget = replace(problem.budget, stretch=True)
    for code in codes:
        candidate = Candidate(scheme, code)
        if isinstance(candidate.fit(budget), Misfit):
            continue
        # A relay that only copies would have to erase its part of the shared packet.
        if all(hop.kind != "copy" for hop in scheme.wire_format(candidate.code)):
            yield SourceCode(scheme, code, candidate.code, checked_sizes(scheme, candidate.code))
