"""Upper bounds on the rate of any code with a guarantee."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from designer.scheme import Code, Scheme
from designer.scheme.packet_scheme import SeparateRepairs
from designer.support import units
from designer.support.errors import PluginError


def point_to_point(T: int, N: int) -> float:
    """C(T, N) = (T + 1 - N) / (T + 1), and 0 where N > T.

    >>> point_to_point(11, 4) == 2 / 3
    True
    """
    return (T + 1 - N) / (T + 1) if T >= N else 0.0


def rate_bounds(T: int, N: Sequence[int], rate: float, adapts: bool) -> dict[str, Any]:
    """Both bounds, and the gap from `rate` up to the tighter one that binds this relay.

    Bursts on later hops, just before a deadline, take their length off a hop's delay whatever the
    relays do. Bursts on earlier hops do the same only to relays that do not adapt; that gives the
    three-node capacity of Fong et al. and Theorem 2 of Domanovitz et al.
    """
    any_relay = min(point_to_point(T - sum(N[hop + 1 :]), N[hop]) for hop in range(len(N)))
    fixed_relay = min(point_to_point(T - sum(N) + tolerated, tolerated) for tolerated in N)
    return {
        "any_relay": any_relay,
        "non_adaptive": fixed_relay,
        "binding": "any_relay" if adapts else "non_adaptive",
        "gap": (any_relay if adapts else fixed_relay) - rate,
    }


def check_guarantee(scheme: Scheme, code: Code, rate: float) -> None:
    """Raise `PluginError` if no code can have both this `rate` and the `code`'s guarantee."""
    most = highest_rate(scheme, code.T, code.N)
    if rate > most + 1e-12:
        raise PluginError(
            f"it claims N={units.commas(code.N)} at T={code.T} with a rate of {rate:.4f}, "
            f"but the bound for that guarantee is {most:.4f}"
        )


def highest_rate(scheme: Scheme, T: int, N: tuple[int, ...]) -> float:
    """The bound that binds this scheme's codes with the guarantee `N`. It never rises with N."""
    return _highest_rate(T, N, scheme.adapts, isinstance(scheme, SeparateRepairs))


@lru_cache(maxsize=2**15)
def _highest_rate(T: int, N: tuple[int, ...], adapts: bool, repair_packets: bool) -> float:
    if repair_packets:  # a burst of packets may fit in one slot, and so takes no delay from others
        return point_to_point(T, max(N))
    bounds = rate_bounds(T, N, 0.0, adapts)
    return float(bounds[bounds["binding"]])
