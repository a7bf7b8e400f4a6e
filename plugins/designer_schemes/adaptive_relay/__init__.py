"""The one relay behind `adaptive`, `subset` and `ladder`, which differ only in their schedule."""

from designer_schemes.adaptive_relay.family import AdaptiveFamily, published_at
from designer_schemes.adaptive_relay.plan import Schedule

__all__ = ["AdaptiveFamily", "Schedule", "published_at"]
