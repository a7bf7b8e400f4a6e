"""A short diagonal code spread over the delay, so that one burst meets few of its symbols.

Krishnan, Ramkumar, Vajha and Kumar, "Simple Streaming Codes for Reliable, Low-Latency
Communication", call it staggered diagonal embedding.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest

from designer.scheme import Code, DiagonalRule, DiagonalScheme, Hints, Links, Parameter, PerHop
from designer_schemes.short_codes import shortest_codes_loss


@lru_cache(maxsize=2**15)
def _offsets(n: int, run: int, period: int) -> tuple[int, ...]:
    return tuple(i // run * period + i % run for i in range(n))


def _parities(code: Code) -> tuple[int, ...]:
    """One number for each segment: the whole path, or each hop."""
    return (sum(code.N),) if code.params["relay"] == "forward" else code.N


def _segments(code: Code) -> int:
    return len(_parities(code))


def _hops_of_segments(code: Code) -> list[tuple[int, ...]]:
    hops = tuple(range(len(code.N)))
    return [hops] if code.params["relay"] == "forward" else [(hop,) for hop in hops]


def _best_spread(links: Links, hop: int, k: int, parities: int, run: int, spare: int) -> float:
    """A bound on one hop's loss, whichever period it takes with so many `spare` slots."""
    wider = spare // ((k + parities - 1) // run) if parities and not links.iid_losses else 0
    spreads = (_offsets(k + parities, run, period) for period in range(run, run + wider + 1))
    return min(links.at_least([DiagonalRule((hop,), offsets, k)]) for offsets in spreads)


@lru_cache(maxsize=64)
def _spans(k: int, parities: tuple[int, ...], run: int, periods: tuple[int, ...]) -> list[int]:
    """The least delay of each segment; one without a period yet is taken as contiguous."""
    pairs = zip_longest(parities, periods, fillvalue=run)
    return [_offsets(k + count, run, period)[-1] for count, period in pairs]


def _dimensions(code: Code) -> range:
    return range(1, (code.a - 1) // _segments(code) + 2)


def _runs(code: Code) -> range:
    """With more symbols in a run than parities, a short burst would do as much harm as ever."""
    return range(1, max(1, min(_parities(code))) + 1)


def _periods(code: Code, before: tuple[int, ...]) -> range:
    k, run, parities = code.params["k"], code.params["run"], _parities(code)
    count = parities[len(before)]
    spare = code.T - sum(_spans(k, parities, run, before))
    return range(run, run + 1 + (spare // ((k + count - 1) // run) if count else 0))


def _delays(code: Code, before: tuple[int, ...]) -> range:
    params = code.params
    spans = _spans(params["k"], _parities(code), params["run"], params["period"])
    return range(spans[len(before)], code.T - sum(before) - sum(spans[len(before) + 1 :]) + 1)


class Staggered(DiagonalScheme):
    name = "staggered"
    _in_study_keys = True
    summary = "A short code in runs of slots spread over the delay, for bursty links."
    parameters = (
        Parameter("relay", "forward: end to end. decode: hop by hop.", ("forward", "decode")),
        Parameter("k", "Message symbols in a codeword.", _dimensions),
        Parameter("run", "Symbols in consecutive slots; at most the parities.", _runs),
        PerHop("period", "Slots from run to run; one a hop if relays decode.", _periods, _segments),
        PerHop("split", "Slots of delay; one a hop if relays decode.", _delays, _segments, False),
    )

    def rules(self, code: Code) -> list[DiagonalRule]:
        rules, begins, params = [], 0, code.params
        segments = zip(_hops_of_segments(code), _parities(code), strict=True)
        for index, (hops, count) in enumerate(segments):
            offsets = _offsets(params["k"] + count, params["run"], params["period"][index])
            rules.append(DiagonalRule(hops, offsets, params["k"], begins))
            begins += params["split"][index]
        return rules

    def delay(self, code: Code) -> int:
        return int(sum(code.params["split"]))

    def partial_loss_bound(self, code: Code, links: Links, rate: float) -> float:
        params = code.params
        if "relay" not in params:
            return 0.0
        if "k" not in params:
            if links.iid_losses is None:
                return 0.0
            # Spreading cannot help here: docs/staggered.md has the proof.
            return shortest_codes_loss(links, _hops_of_segments(code), code, rate)
        k, parities = params["k"], _parities(code)
        if k / (k + max(parities)) < rate:
            return 1.0
        if "run" not in params or "period" in params or len(parities) == 1:
            return 0.0
        # Each hop at its best period, as if the others took no more delay than they must.
        spare = code.T - sum(_spans(k, parities, params["run"], ()))
        recorded = any(links.chain(hop) is None for hop in range(len(parities)))
        survives = 1.0
        for hop, count in enumerate(parities[:1] if recorded else parities):
            survives *= 1 - _best_spread(links, hop, k, count, params["run"], spare)
        return max(0.0, 1 - survives - 1e-15)

    def redundant(self, code: Code, hints: Hints) -> bool:
        relay, run = code.params.get("relay"), code.params.get("run", 1)
        if "k" not in code.params:
            if relay == "forward":
                return hints.spread(sum(code.N)) != code.N
            return relay == "decode" and len(code.N) == 1
        periods = code.params.get("period", ())
        if not hints.bursts_matter:  # spreading cannot help then: docs/staggered.md has the proof
            return any(value > 1 for value in (run, *periods))
        return bool(run > 1 and periods and max(periods) == run)

    def starts(self, k: int, N: tuple[int, ...], T: int) -> Iterator[Code]:
        """Contiguous, and a few lengths of run spread as widely as the delay allows."""
        for relay, parities in ("forward", (sum(N),)), ("decode", N):
            tight, longest = sum(k + count - 1 for count in parities), max(1, min(parities))
            if tight > T:
                continue
            yield Code(T, N, {"relay": relay, "k": k, "run": 1, "period": (1,) * len(parities)})
            two_or_three_runs = (k + longest + 1) // 2, (k + longest + 2) // 3
            for run in sorted({min(run, longest) for run in (1, 2, 3, *two_or_three_runs)}):
                gaps = sum((k + count - 1) // run for count in parities)
                period = run + (T - tight) // max(1, gaps)
                params = {"relay": relay, "k": k, "run": run, "period": (period,) * len(parities)}
                yield Code(T, N, params)
