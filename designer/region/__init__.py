"""Two sources that share one relay and its link to the destination.

Kaleem, Facenda and Khisti, "Subset Adaptive Relaying for Streaming Erasure Codes", section VIII.
"""

from designer.region.mix import Mix, MixChain
from designer.region.rates import Region, region

__all__ = ["Mix", "MixChain", "Region", "region"]
