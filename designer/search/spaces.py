"""Each scheme's space of codes for one problem, and what the scheme is told of that problem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from designer.packets.budget import Budget
from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.problem.way_back import on_path, resending_form
from designer.scheme import Code, CodeSeries, Goal, Hints, Layout, Scheme, Tool, properties
from designer.scheme.contract import hops_served
from designer.scheme.packet_scheme import longest_delay, repair_kind
from designer.scheme.space import Space
from designer.search.measure import SCREEN, measure
from designer.search.obstacles import longest_provable

_HOW_IT_REPAIRS = {
    "inside": "puts its parity inside each packet",
    "packets": "sends repair packets",
    "resend": "resends",
}


def why_absent(scheme: Scheme, problem: Problem) -> str | None:
    """Why the scheme takes no part in this search, if so."""
    if problem.hops not in scheme.hops:
        return f"it needs a path of {hops_served(scheme)} hop{'s' * (scheme.hops[-1] > 1)}"
    if not scheme.has_guarantee and problem.request.N is not None:
        return "it gives no worst-case guarantee, which --N asks for"
    return None


def plugins_left_out(problem: Problem) -> dict[str, str]:
    """For each of the user's own plugins that does not compete: why, and which option lets it."""
    if problem.request.scheme or problem.request.tool:
        return {}
    return {
        name: why_absent(entry.scheme, problem) or _why_left_out(entry.scheme, problem)
        for name, entry in registry.entries().items()
        if not entry.built_in and name not in problem.schemes
    }


def _why_left_out(scheme: Scheme, problem: Problem) -> str:
    if isinstance(scheme, Tool):
        return f"it is a tool (--tool {scheme.name} gives its best setting)"
    kind = repair_kind(scheme)
    options = []
    if kind == "resend" and not problem.rtt:
        options.append("--rtt")  # which allows any kind of repair, unless --repair is given
    if problem.repair not in ("any", kind) and (problem.request.repair or not options):
        options.append("--repair any")
    return f"it {_HOW_IT_REPAIRS[kind]} ({' with '.join(options)} lets it compete)"


def search_spaces(problem: Problem, names: Sequence[str]) -> list[Space]:
    """The space of each of these schemes that takes part."""
    hints, T = hints_for(problem), longest_provable(problem)
    return [
        Space(
            scheme,
            min(problem.delay_for(scheme, problem.T), T, longest_delay(scheme)),
            problem.N,
            hints=hints,
        )
        for scheme in (form_for(registry.find(name), problem) for name in names)
        if not why_absent(scheme, problem)
    ]


def form_for(scheme: Scheme, problem: Problem) -> Scheme:
    """The scheme on the problem's path. A tool that can resend does so, unless it needs its FEC."""
    resending = resending_form(scheme)
    if resending is None or not problem.rtt or problem.repair not in ("any", "resend"):
        return scheme
    bound = on_path(resending, problem.as_dict(), problem.channels)
    has_choice = resending is not scheme and problem.repair == "any"
    if has_choice and (problem.request.setting or not _suffices(bound, scheme, problem)):
        return scheme  # a setting that only resends has set `repair` to say so
    return bound


def _suffices(scheme: Scheme, one_way: Scheme, problem: Problem) -> bool:
    """Whether its strongest code meets the limits on loss, or without one mends half the loss.

    Where the least loss is sought, it must also lose no more than the `one_way` form.
    """
    if why_absent(scheme, problem):
        return False
    space = Space(scheme, longest_provable(problem), problem.N)
    half = max(channel.loss for channel in problem.channels) / 2
    limits = [(problem.max_loss, False), (problem.max_frame_loss, True)]
    limits = [pair for pair in limits if pair[0]] or [(half, False)]
    if problem.objective == "loss":
        limits.append((_loss_at_lowest_rate(one_way, problem), False))
    for codes in offered(space, problem):
        code = space.with_final_delay(codes[-1])
        if properties.survives(scheme, code, problem.bursts) and all(
            measure(scheme, code, problem, SCREEN, limit or 1, frames=frames).high <= (limit or 0)
            for limit, frames in limits
        ):
            return True
    return False


def _loss_at_lowest_rate(scheme: Scheme, problem: Problem) -> float:
    """That of the costliest code within the budget, of those that end a series; 1 if none is."""
    space = Space(scheme, min(longest_provable(problem), longest_delay(scheme)), problem.N)
    last = (space.with_final_delay(codes[-1]) for codes in offered(space, problem))
    fitting = [code for code in last if isinstance(problem.budget.fit(scheme.sizes(code)), Layout)]
    code = min(fitting, key=lambda code: scheme.sizes(code).rate, default=None)
    return measure(scheme, code, problem, SCREEN).high if code else 1.0


def offered(space: Space, problem: Problem) -> Iterator[Sequence[Code]]:
    """The scheme's series, and those of their finer lists that end with another code."""
    for codes in filter(len, space.scheme.code_series(goal_of(space, problem)) or ()):
        yield codes
        if isinstance(codes, CodeSeries) and codes.finer and codes.finer[-1] != codes[-1]:
            yield codes.finer


def as_advised(space: Space, problem: Problem) -> Space:
    """For a tool, with each option fixed that its own series do not vary, such as a checksum."""
    series = offered(space, problem) if isinstance(space.scheme, Tool) else ()
    ends = [set(codes[place].params.items()) for codes in series for place in (0, -1)]
    return replace(space, fixed=dict(set.intersection(*ends))) if ends else space


def hints_for(problem: Problem) -> Hints:
    """What lets a scheme skip pointless codes."""

    def spread(total: int) -> tuple[int, ...]:
        """What a hop gets beyond the required follows its loss."""
        while len(spreads) <= total - sum(problem.N):
            N = list(spreads[-1])
            N[max(range(len(N)), key=lambda h: problem.channels[h].loss / (N[h] + 0.5))] += 1
            spreads.append(tuple(N))
        return spreads[total - sum(problem.N)]

    spreads = [problem.N]
    return Hints(spread, bursts_matter=problem.links.iid_losses is None or any(problem.bursts))


def in_each_field(space: Space, budget: Budget) -> list[Space]:
    """The space itself; or, if its scheme's loss depends on the field, a copy for each to search.

    Where the budget allows none of the scheme's own fields, the largest that it allows is used.
    """
    scheme = space.scheme
    if not scheme.loss_fields:
        return [space]
    sizes = [size for size in scheme.loss_fields if min(budget.fields) <= size <= budget.fields[-1]]
    return [replace(space, scheme=scheme.for_field(size)) for size in sizes or budget.fields[-1:]]


def goal_of(space: Space, problem: Problem) -> Goal:
    """What `Scheme.code_series` is asked for."""
    limits = [limit for limit in (problem.max_loss, problem.max_frame_loss) if limit]
    return Goal(
        T=space.T,
        N=space.N,
        bursts=problem.bursts,
        links=problem.links,
        budget=problem.budget,
        traffic=problem.traffic,
        max_loss=min(limits, default=None),
        fixed=space.fixed,
        max_frame_loss=problem.max_frame_loss,
        spare_time=problem.spare_time(space.T),
    )
