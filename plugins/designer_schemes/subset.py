"""The relay sends at one of two widths, by whether a message has met more than j erasures.

Kaleem, Facenda and Khisti, "Subset Adaptive Relaying for Streaming Erasure Codes".
"""

import math

from designer.scheme import Code, Layout, Links, Parameter, Published
from designer_schemes.adaptive_relay import AdaptiveFamily, Schedule, published_at


class Subset(AdaptiveFamily):
    name = "subset"
    _in_study_keys = True
    summary = "The relay sends a message early and thinly unless it met more than j erasures."
    parameters = (
        Parameter(
            "j", "Erasures that the fast schedule allows; below N1.", lambda c: range(c.N[0])
        ),
    )

    def schedule(self, code: Code) -> Schedule:
        N1, j, a = code.N[0], code.params["j"], code.a
        b = a + N1 - j
        k = math.lcm(a, b)
        fast, slow = j + 1, N1 - j
        return Schedule(k, [k // b] * fast + [k // a] * slow, [j] * fast + [N1] * slow)

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        j, a = code.params["j"], code.a
        return published_at(a * (a + code.N[0] - j), layout, code.T + 1, code.T + 1 - j)
