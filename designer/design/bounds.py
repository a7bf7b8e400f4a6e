"""Upper bounds on the rate of any code with a guarantee."""

from collections.abc import Sequence
from typing import Any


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
