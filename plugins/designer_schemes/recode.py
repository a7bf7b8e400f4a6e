"""A sliding-window code inside each packet, whose relays mix again without decoding.

The family is known as random linear streaming codes. docs/recoding.md describes this member.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

from designer.scheme import (
    Code,
    Goal,
    LinearCode,
    LinearScheme,
    Links,
    Parameter,
    PerHop,
    Sizes,
    Traffic,
    WindowRule,
)
from designer_schemes.windowed.plan import Plan
from designer_schemes.windowed.series import (
    FIELDS,
    USUAL_FIELD,
    Offer,
    Rate,
    Windows,
    relay_windows,
)

MAX_K, MAX_N = 64, 128
MAX_UNKNOWNS = 8192
"""The most message symbols that the destination holds equations for, however long an outage."""

# Elimination takes time by the cube of the unknowns, which are about (n - k) * T at the deadline.
_SEARCHED_UNKNOWNS = 400
_SEARCHED_N, _ALWAYS_SEARCHED_N = 32, 12


def _oldest_unknown(k: int) -> int:
    return MAX_UNKNOWNS // k - 1


def _longest_window(k: int, T: int, hops: int) -> int:
    return min(max(2 * T, 16), _oldest_unknown(k) // hops)


class Recode(LinearScheme):
    name = "recode"
    summary = "Parity over a sliding window in each packet; relays mix again without decoding."
    has_guarantee = False
    loss_fields = FIELDS
    parameters = (
        Parameter("k", f"Symbols in a message, from 1 to {MAX_K}.", range(1, MAX_K + 1)),
        Parameter(
            "n",
            f"Symbols in a packet, from k to {MAX_N}.",
            lambda code: range(code.params["k"], MAX_N + 1),
        ),
        Parameter(
            "window",
            "How many earlier slots a parity mixes in: up to 2 T or 16, whichever is more, "
            f"with k (hops * window + 1) at most {MAX_UNKNOWNS}.",
            lambda code: range(_longest_window(code.params["k"], code.T, len(code.N)) + 1),
        ),
        PerHop(
            "relay_window",
            "The same for each relay, up to `window`, which is the default. Less saves header.",
            lambda code, _: range(code.params["window"], -1, -1),
            count=lambda code: len(code.N) - 1,
            searched=False,
        ),
    )

    def linear_code(self, code: Code) -> LinearCode:
        return self._plan(code).linear_code()

    def sizes(self, code: Code) -> Sizes:
        # Each relay adds its window to every field of the header, and one field more.
        relays = enumerate(_ages(code)[1:], 1)
        headers = accumulate((fields * window + 1 for fields, window in relays), initial=0)
        return Sizes(code.params["k"], (code.params["n"],) * len(code.N), tuple(headers), 2)

    def delay(self, code: Code) -> int:
        return min(code.T, _oldest_unknown(code.params["k"]))

    def screening_loss(self, code: Code, links: Links) -> float | None:
        return self._plan(code).counted_loss(links, self.bound_field or USUAL_FIELD)

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        # A message is lost if a hop erases every packet that could hold it.
        wait = self.delay(code)
        spans = (min(reach, wait) for reach in accumulate(_ages(code)))
        outages = [WindowRule((hop,), range(span + 1), span) for hop, span in enumerate(spans)]
        rate = code.params["k"] / code.params["n"]
        return max(links.at_least(outages), links.least_loss(wait, rate))

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        make = partial(_code, goal)
        rates = [rate for rate in _rates(goal) if _keeps_limits(make(rate, Windows(0, 0)))]
        return Offer(self, goal, rates, goal.T, make).series()

    def in_words(self, code: Code, traffic: Traffic) -> str:
        k, n = code.params["k"], code.params["n"]
        if n == k:
            return "Send each message once, with no parity."
        window, *relays = _ages(code)
        cut = f"Cut each message into {k} pieces, and add" if k > 1 else "Add"
        pieces = f"{n - k} parity pieces" if n - k > 1 else "1 parity piece"
        earlier = f"the messages of the last {traffic.span(window)}" if window else "that message"
        size = "" if k > 1 else " of the message's size"
        words = f"{cut} {pieces}{size} to each packet, mixed from {earlier}."
        if relays:
            words += (
                f" {'Each' if relays[1:] else 'The'} relay mixes fresh parity from what it got in "
                f"the last {traffic.span(max(relays))}, without decoding, and sends a packet of "
                "parity alone in place of a lost one."
            )
        return words

    def _plan(self, code: Code) -> Plan:
        k, n = code.params["k"], code.params["n"]
        return Plan(k, (n - k,), False, _ages(code), len(code.N), self.delay(code))


def _ages(code: Code) -> tuple[int, ...]:
    window = code.params["window"]
    return window, *code.params.get("relay_window", (window,) * (len(code.N) - 1))


def _code(goal: Goal, rate: Rate, windows: Windows) -> Code:
    hops, fixed = len(goal.N), goal.fixed
    source = min(windows.source, _longest_window(rate.k, goal.T, hops))
    window = fixed.get("window", max([source, *fixed.get("relay_window", ())]))
    params: dict[str, Any] = {"k": rate.k, "n": sum(rate), "window": window}
    if hops > 1:
        params["relay_window"] = relay_windows(fixed, window, min(windows.relay, window), hops)
    return Code(goal.T, (0,) * hops, params)


def _keeps_limits(code: Code) -> bool:
    return code.params["window"] <= _longest_window(code.params["k"], code.T, len(code.N))


def _rates(goal: Goal) -> list[Rate]:
    """Highest first. Small k and n are quick, and hold the best codes at a short delay."""
    k, n = goal.fixed.get("k"), goal.fixed.get("n")
    if k or n:
        pairs = [(k, n)] if k and n else _pairs_with(k, n)
        return [Rate(k, n - k) for k, n in pairs if 1 <= k <= MAX_K and k <= n <= MAX_N]
    # A fraction much finer than 1 / T repairs no more in time than the next simpler one.
    finest = min(goal.T + 5, MAX_N)
    most_parity = max(1, _SEARCHED_UNKNOWNS // (goal.T + 1))
    rates = {
        Rate(k, m)
        for m in range(1, min(finest, _SEARCHED_N))
        for k in range(1, min(MAX_K, finest - m) + 1)
        if (k + m <= _ALWAYS_SEARCHED_N or (m <= most_parity and (k + m <= _SEARCHED_N or m <= 2)))
        and math.gcd(k, m) == 1
    }
    rates |= _whole_byte_rates(goal.budget.payload, most_parity)
    return sorted(rates, key=lambda rate: rate.m / rate.k)


def _pairs_with(k: int | None, n: int | None) -> list[tuple[int, int]]:
    if k:
        return [(k, n) for n in range(k + 1, MAX_N + 1)]
    return [(k, n) for k in range(min(n - 1, MAX_K), 0, -1)] if n else []


def _whole_byte_rates(payload: int | None, most_parity: int) -> set[Rate]:
    """A short message pads too much unless k divides it, which may take a finer fraction."""
    if payload is None or payload > 4 * _SEARCHED_N:
        return set()
    divisors = (k for k in range(2, _SEARCHED_N + 1) if payload % k == 0)
    return {
        Rate(k, m)
        for k in divisors
        for m in range(1, min(k, most_parity) + 1)
        if math.gcd(k, m) == 1
    }
