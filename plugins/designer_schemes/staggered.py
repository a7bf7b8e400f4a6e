"""A short diagonal code spread over the delay, so that one burst meets few of its symbols.

Krishnan, Ramkumar, Vajha and Kumar, "Simple Streaming Codes for Reliable, Low-Latency
Communication", call it staggered diagonal embedding.
"""

from functools import cache

from designer.scheme import Code, DiagonalRule, DiagonalScheme, Hints, Parameter, PerHop


@cache
def _offsets(n: int, run: int, period: int) -> tuple[int, ...]:
    return tuple(i // run * period + i % run for i in range(n))


def _segments(code: Code) -> int:
    return 1 if code.params["relay"] == "forward" else len(code.N)


def _lengths(code: Code) -> list[int]:
    k = code.params["k"]
    return [k + sum(code.N)] if _segments(code) == 1 else [k + tolerated for tolerated in code.N]


def _spans(code: Code, periods: tuple[int, ...]) -> list[int]:
    """The least delay of each segment; one without a period yet is taken as contiguous."""
    run, lengths = code.params["run"], _lengths(code)
    periods += (run,) * (len(lengths) - len(periods))
    return [(n - 1) // run * p + (n - 1) % run for n, p in zip(lengths, periods, strict=True)]


def _dimensions(code: Code) -> range:
    return range(1, (code.a - 1) // _segments(code) + 2)


def _runs(code: Code) -> range:
    return range(1, max(2, *_lengths(code)))


def _periods(code: Code, before: tuple[int, ...]) -> range:
    run = code.params["run"]
    later_runs = (_lengths(code)[len(before)] - 1) // run
    spare = code.T - sum(_spans(code, before))
    return range(run, run + 1 + (spare // later_runs if later_runs else 0))


def _delays(code: Code, before: tuple[int, ...]) -> range:
    span, *later = _spans(code, code.params["period"])[len(before) :]
    return range(span, code.T - sum(before) - sum(later) + 1)


class Staggered(DiagonalScheme):
    name = "staggered"
    summary = "A short code in runs of slots spread over the delay, for bursty links."
    parameters = (
        Parameter("relay", "forward: end to end. decode: hop by hop.", ("forward", "decode")),
        Parameter("k", "Message symbols in a codeword.", _dimensions),
        Parameter("run", "Symbols in consecutive slots.", _runs),
        PerHop("period", "Slots from run to run; one a hop if relays decode.", _periods, _segments),
        PerHop("split", "Slots of delay; one a hop if relays decode.", _delays, _segments, False),
    )

    def rules(self, code: Code) -> list[DiagonalRule]:
        rules, begins, params = [], 0, code.params
        for index, n in enumerate(_lengths(code)):
            hops = tuple(range(len(code.N))) if params["relay"] == "forward" else (index,)
            offsets = _offsets(n, params["run"], params["period"][index])
            rules.append(DiagonalRule(hops, offsets, params["k"], begins))
            begins += params["split"][index]
        return rules

    def delay(self, code: Code) -> int:
        return int(sum(code.params["split"]))

    def redundant(self, code: Code, hints: Hints) -> bool:
        relay, run = code.params.get("relay"), code.params.get("run", 1)
        if "k" not in code.params:
            if relay == "forward":
                return hints.spread(sum(code.N)) != code.N
            return relay == "decode" and len(code.N) == 1
        periods = code.params.get("period", ())
        if not hints.bursts_matter:  # spreading cannot help then: docs/schemes.md has the proof
            return any(value > 1 for value in (run, *periods))
        return bool(run > 1 and periods and max(periods) == run)

    def starts(self, k: int, N: tuple[int, ...], T: int) -> list[Code]:
        starts = []
        for relay, count in ("forward", 1), ("decode", len(N)):
            widest = T // max(1, count * (k - 1) + sum(N))
            for period in {1, widest} if widest else ():
                starts.append(
                    Code(T, N, {"relay": relay, "k": k, "run": 1, "period": (period,) * count})
                )
        return starts
