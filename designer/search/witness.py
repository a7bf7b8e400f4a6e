"""Some design that fits, found quickly: all that advice needs to show that a change is enough."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from designer.design.record import Design, build
from designer.plugins.failures import warning_on_failure
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria
from designer.search.measure import SCREEN, measure
from designer.search.series import first_where
from designer.search.spaces import in_each_field, offered, search_spaces
from designer.search.ties import has_formula
from designer.support.work import Meter, OutOfWork


def witness(problem: Problem, work: float) -> Design | None:
    """The first series' strongest code that meets the limits. Each scheme has so much `work`."""
    spaces = search_spaces(problem, problem.schemes)
    for space in sorted(spaces, key=lambda space: not has_formula(space.scheme)):
        with warning_on_failure(space.scheme, "in the advice"), suppress(OutOfWork), Meter(work):
            if design := next(_fitting(in_each_field(space, problem.budget)[0], problem), None):
                return design
    return None


def _fitting(space: Space, problem: Problem) -> Iterator[Design]:
    criteria = Criteria(problem, space.scheme)
    for codes in offered(space, problem):
        candidate = _strongest(codes, space, criteria)
        if not (candidate and criteria.examine(candidate)) or criteria.by_bursts(candidate):
            continue
        scheme, code, layout = candidate.scheme, candidate.code, candidate.layout
        assert isinstance(layout, Layout)
        loss = measure(scheme, code, problem, SCREEN, criteria.limit)
        if loss.high > criteria.limit:
            continue
        most = problem.max_frame_loss or 1.0
        frames = measure(scheme, code, problem, SCREEN, most, frames=True) if most < 1 else None
        if frames is None or frames.high <= most:
            yield build(scheme, code, layout, loss, problem, frames)


def _strongest(codes: Sequence[Code], space: Space, criteria: Criteria) -> Candidate | None:
    """The last that is within the limits on bytes and bandwidth."""

    def at(place: int) -> Candidate:
        return criteria.candidate(space.scheme, space.with_final_delay(codes[place]))

    end = first_where(range(len(codes)), lambda place: bool(criteria.by_bytes(at(place))))
    return at(end - 1) if end and space.allows(at(end - 1).code) else None
