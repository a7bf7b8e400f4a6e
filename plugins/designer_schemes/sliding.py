"""Repair packets over a sliding window, with relays that forward or mix again.

docs/recoding.md describes the code.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from designer.scheme import (
    Code,
    Goal,
    Hints,
    Layout,
    LinearCode,
    LinearPacketScheme,
    Links,
    Mask,
    PacketSizes,
    Parameter,
    PerHop,
    Traffic,
    WindowRule,
)
from designer_schemes.windowed.hops import each_hop
from designer_schemes.windowed.plan import WindowCode
from designer_schemes.windowed.series import (
    FIELDS,
    USUAL_FIELD,
    Offer,
    Rate,
    Windows,
    relay_windows,
)

FORWARD, RECODE = "forward", "recode"
# The tuning values here are judgements, not measured optima.
MAX_K = 1000
"""This and the next limits bound the length of a period, and a decoder's memory and time."""
MAX_M, MAX_REPAIRS_A_SLOT = 1000, 16
MAX_WINDOW, MAX_REACH = 4096, 16384

_SEARCHED_WINDOW = 2048
"""The longest window that the search tries. Longer ones are slow to measure."""
# Neighbouring codes of the search differ by this share of their repairs, plus the least step.
_STEP, _LEAST_STEP = 0.025, 0.001
"""Between the rates searched first, m / k grows by the first share of itself plus the second value.
Smaller steps find a better rate, and measure more codes."""
_FINE_STEP = 0.002
"""The same as a share of all packets. Two such steps are what a `CodeSeries` may leave out."""


def _most_repairs(k: int) -> int:
    return min(MAX_M, MAX_REPAIRS_A_SLOT * k)


def _longest_window(T: int, hops: int) -> int:
    return min(max(2 * (T + 1), 32), MAX_WINDOW, MAX_REACH // hops)


def _recoding_relays(code: Code) -> int:
    return len(code.N) - 1 if code.params["relay"] == RECODE else 0


class Sliding(LinearPacketScheme):
    name = "sliding"
    summary = "Evenly spread repair packets over a sliding window; relays forward or mix again."
    loss_fields = FIELDS
    parameters = (
        Parameter("k", f"Messages in a period, from 1 to {MAX_K}.", range(1, MAX_K + 1)),
        Parameter(
            "m",
            f"Repair packets in a period: up to {MAX_M}, and {MAX_REPAIRS_A_SLOT} for a message.",
            lambda code: range(_most_repairs(code.params["k"]) + 1),
        ),
        Parameter(
            "window",
            "How many of the latest messages a repair mixes: up to 2 (T + 1) or 32, whichever is "
            f"more, and at most {MAX_WINDOW} and {MAX_REACH} / hops.",
            lambda code: range(1, _longest_window(code.T, len(code.N)) + 1),
        ),
        Parameter("relay", "Relays `forward` each packet, or `recode`.", (FORWARD, RECODE)),
        PerHop(
            "relay_window",
            "The slots that each recoding relay mixes, up to `window`, which is the default. "
            "Less saves header.",
            lambda code, _: range(code.params["window"], 0, -1),
            count=_recoding_relays,
            searched=False,
        ),
    )

    def linear_code(self, code: Code) -> LinearCode:
        return _plan(code).linear_code()

    def sizes(self, code: Code) -> PacketSizes:
        k, m, hops = code.params["k"], code.params["m"], len(code.N)
        # A header has a field for each earlier node, with a bit for each of its packets in reach.
        headers, spans = [0], list[int]()
        for age in _ages(code)[1:]:
            spans = [span + age for span in (*spans, 1)]
            headers.append(sum(span + -(-span * m // k) for span in spans))
        headers += [0] * (hops - len(headers))
        return PacketSizes(k, (k + m,) * hops, tuple(headers), 2)

    def code_period(self, code: Code) -> int:
        return int(code.params["k"] // math.gcd(code.params["k"], code.params["m"]))

    def screening_loss(self, code: Code, links: Links) -> float | None:
        return _plan(code).counted_loss(links, self.bound_field or USUAL_FIELD)

    def rough_lost(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask | None:
        lost = _plan(code).counted_lost(erased, slots, self.bound_field or USUAL_FIELD)
        return None if lost is None else lost[: max(0, slots - code.T)]

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        # A message is lost in an outage that covers every slot whose packets could hold it.
        hops, span = len(code.N), min(code.T, sum(_ages(code)))
        clocked = [hop for hop in range(hops) if links.by_slot(hop)]
        outages = [WindowRule((hop,), range(span + 1), span) for hop in clocked]
        # And no more messages are delivered than packets cross a hop.
        arriving = [1 - hop.loss for hop in each_hop(links, hops) or ()] or [1.0]
        through = min(arriving) if _recoding_relays(code) else math.prod(arriving)
        shortfall = 1 - through * (1 + code.params["m"] / code.params["k"])
        return float(max(links.at_least(outages) if outages else 0.0, shortfall))

    def redundant(self, code: Code, hints: Hints) -> bool:
        return len(code.N) == 1 and code.params.get("relay") == RECODE

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        hops, rates = len(goal.N), _rates(goal)
        finer = () if goal.fixed.keys() & {"k", "m"} else _finer_rates(min(goal.T + 1, MAX_K))
        if not 1 <= goal.fixed.get("window", 1) <= _longest_window(goal.T, hops):
            return
        longest = min(goal.T + 1, _SEARCHED_WINDOW, _longest_window(goal.T, hops)) - 1
        relays = [FORWARD] if hops == 1 else [RECODE, FORWARD]
        if "relay_window" in goal.fixed:
            relays = [RECODE]
        for relay in [goal.fixed["relay"]] if "relay" in goal.fixed else relays:
            make = partial(_code, goal, relay)
            at_limit = self._rates_at_the_limit(goal, make, longest) if finer else ()
            offered = sorted({*rates, *at_limit}, key=_share) if at_limit else rates
            yield from Offer(self, goal, offered, finer, longest, make).series()

    def _rates_at_the_limit(
        self, goal: Goal, make: Callable[[Rate, Windows], Code], age: int
    ) -> list[Rate]:
        """The densest single repairs that the bandwidth allows: the usual rates may all be over."""

        def fits(k: int) -> bool:
            code = make(Rate(k, 1), Windows(age, 0))
            return isinstance(goal.budget.fit(self.sizes(code)), Layout)

        k = bisect_left(range(MAX_K + 1), True, lo=1, key=fits)
        return [Rate(k, 1)] if 1 < k <= MAX_K else []

    def in_words(self, code: Code, traffic: Traffic) -> str:
        k, m, window = (code.params[name] for name in ("k", "m", "window"))
        if not m:
            return "Send each message once, with no repairs."
        repairs = f"{m} repair packets" if m > 1 else "1 repair packet"
        if k == 1:
            sending = f"Send {repairs} after each message"
        elif m == 1:
            sending = f"Send {repairs} after every {k} messages"
        else:
            sending = f"Send {repairs} for every {k} messages, evenly spread"
        span = f" ({traffic.span(window)})" if traffic.interval else ""
        mixed = f"mixes the last {window:,} messages{span}" if window > 1 else "holds one message"
        words = f"{sending}. Each repair {mixed}."
        relay = "Each relay" if len(code.N) > 2 else "The relay"
        if _recoding_relays(code):
            recent = traffic.span(max(_ages(code)[1:]) + 1)
            words += (
                f" {relay} mixes its own repairs from what it got in the last {recent}, without "
                "decoding, and sends one more in place of each lost message."
            )
        elif len(code.N) > 1:
            words += f" {relay} passes packets on as they are."
        return words


def _plan(code: Code) -> WindowCode:
    repairs = _spread(code.params["k"], code.params["m"])
    return WindowCode(1, repairs, True, _ages(code), len(code.N), code.T)


@lru_cache(256)
def _spread(k: int, m: int) -> tuple[int, ...]:
    """The repairs in each slot of a period.

    >>> _spread(5, 2)
    (0, 0, 1, 0, 1)
    """
    return tuple([(slot + 1) * m // k - slot * m // k for slot in range(k)])


def _ages(code: Code) -> tuple[int, ...]:
    window = code.params["window"]
    relays = code.params.get("relay_window", (window,) * _recoding_relays(code))
    return tuple([slots - 1 for slots in (window, *relays)])


def _code(goal: Goal, relay: str, rate: Rate, windows: Windows) -> Code:
    hops, fixed = len(goal.N), goal.fixed
    window = fixed.get("window", max([windows.source + 1, *fixed.get("relay_window", ())]))
    params: dict[str, Any] = {"k": rate.k, "m": rate.m, "window": window, "relay": relay}
    if relay == RECODE and hops > 1:
        params["relay_window"] = relay_windows(fixed, window, min(windows.relay + 1, window), hops)
    return Code(goal.T, (0,) * hops, params)


def _rates(goal: Goal) -> Sequence[Rate]:
    """Highest first."""
    k, m = goal.fixed.get("k"), goal.fixed.get("m")
    if k is None and m is None:
        return _simple_rates(min(goal.T + 1, MAX_K), _STEP, _LEAST_STEP)
    ks = range(MAX_K, 0, -1) if k is None else [k]
    ms = range(1, MAX_M + 1) if m is None else [m]
    return [Rate(k, m) for k in ks for m in ms if 1 <= k <= MAX_K and 0 <= m <= _most_repairs(k)]


@cache
def _finer_rates(most_k: int) -> list[Rate]:
    """The first round's rates, whose k is up to `most_k`, and those between them."""
    rates = {
        *_simple_rates(most_k, _STEP, _LEAST_STEP),
        *_simple_rates(MAX_K, _FINE_STEP, _FINE_STEP),
    }
    return sorted(rates, key=_share)


def _share(rate: Rate) -> float:
    return rate.m / rate.k


@cache
def _simple_rates(most_k: int, step: float, least_step: float) -> list[Rate]:
    """The simplest fraction m / k within each step, where there is one with k up to `most_k`."""
    steps = math.log(1 + MAX_REPAIRS_A_SLOT * step / least_step, 1 + step)
    edges = ((1 + step) ** np.arange(math.ceil(steps) + 1) - 1) * least_step / step
    rates = []
    for low, high in pairwise(edges.tolist()):
        for k in range(1, most_k + 1):
            if (m := math.floor(low * k) + 1) <= high * k:
                rates.append(Rate(k, m))
                break
    return [rate for rate in rates if rate.m <= _most_repairs(rate.k)]
