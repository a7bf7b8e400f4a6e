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
    Mask,
    Parameter,
    PerHop,
    Sizes,
    Traffic,
    WindowRule,
)
from designer_schemes.windowed.plan import WindowCode
from designer_schemes.windowed.series import (
    FIELDS,
    USUAL_FIELD,
    Offer,
    Rate,
    Windows,
    relay_windows,
)

# The tuning values here are judgements, not measured optima.
MAX_K, MAX_PARITY = 64, 32
"""Finer fractions would gain little rate, and the work of decoding grows with both."""
MAX_UNKNOWNS = 8192
"""The most message symbols that the destination holds equations for, however long an outage."""

_QUICK_WORK, _SHORT_T = 700, 11
"""A loss takes longer to measure the more unknowns there are, about (n - k) T, and the more inputs
each parity has. Rates whose k (n - k) T sqrt(hops) is over the first value wait for the search's
second round. A T below the second counts as that."""
_ALWAYS_QUICK_N = 11
"""Codes with n up to this are in the first round, whatever that product is."""
_SHORT_PAYLOAD = 128
"""Up to these bytes padding matters, so a k that divides the message may take twice the work."""


def _largest_k(T: int) -> int:
    return min(max(T + 4, 24), MAX_K)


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
        Parameter(
            "k",
            f"Symbols in a message: up to T + 4 or 24, whichever is more, and at most {MAX_K}.",
            lambda code: range(1, _largest_k(code.T) + 1),
        ),
        Parameter(
            "n",
            f"Symbols in a packet, from k to k + {MAX_PARITY}.",
            lambda code: range(code.params["k"], code.params["k"] + MAX_PARITY + 1),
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

    def rough_lost(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask | None:
        lost = self._plan(code).counted_lost(erased, slots, self.bound_field or USUAL_FIELD)
        return None if lost is None else lost[: max(0, slots - code.T)]

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        # A message is lost if a hop erases every packet that could hold it.
        wait = self.delay(code)
        spans = (min(reach, wait) for reach in accumulate(_ages(code)))
        outages = [WindowRule((hop,), range(span + 1), span) for hop, span in enumerate(spans)]
        rate = code.params["k"] / code.params["n"]
        return max(links.at_least(outages), links.least_loss(wait, rate))

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        make = partial(_code, goal)
        least = max([goal.fixed.get("window", 0), *goal.fixed.get("relay_window", ())])
        rates = [r for r in _rates(goal) if least <= _longest_window(r.k, goal.T, len(goal.N))]
        is_open = not goal.fixed.keys() & {"k", "n"}
        quick = list(filter(partial(_is_quick, goal), rates)) if is_open else rates
        return Offer(self, goal, quick, rates if is_open else (), goal.T, make).series()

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

    def _plan(self, code: Code) -> WindowCode:
        k, n = code.params["k"], code.params["n"]
        return WindowCode(k, (n - k,), False, _ages(code), len(code.N), self.delay(code))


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


def _rates(goal: Goal) -> list[Rate]:
    """Highest first."""
    k, n = goal.fixed.get("k"), goal.fixed.get("n")
    ks = range(_largest_k(goal.T), 0, -1)
    if k is not None and n is not None:
        rates = [Rate(k, n - k)]
    elif k is not None:
        rates = [Rate(k, m) for m in range(1, MAX_PARITY + 1)]
    elif n is not None:
        rates = [Rate(k, n - k) for k in ks if k < n]
    else:
        # Not only lowest terms: their equations may be singular, and others may need less padding.
        every = (Rate(k, m) for k in ks for m in range(1, MAX_PARITY + 1))
        rates = sorted(every, key=lambda r: (r.m / r.k, r.k))
    return [rate for rate in rates if rate.k in ks and 0 <= rate.m <= MAX_PARITY]


def _is_quick(goal: Goal, rate: Rate) -> bool:
    """Small k and n are quick, and hold the best codes at a short delay."""
    k, m = rate
    if math.gcd(k, m) > 1:
        return False
    work = k * m * max(goal.T, _SHORT_T) * math.sqrt(len(goal.N))
    # A short message is padded too much unless k divides it, which may take a finer fraction.
    payload = goal.budget.payload
    if payload and payload <= _SHORT_PAYLOAD and payload % k == 0 and work <= 2 * _QUICK_WORK:
        return True
    # Otherwise one much finer than 1 / T repairs no more in time than the next simpler one.
    quick = m == 1 or k + m <= _ALWAYS_QUICK_N or work <= _QUICK_WORK
    return quick and k + m <= goal.T + 5
