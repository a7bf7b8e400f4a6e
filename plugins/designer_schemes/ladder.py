"""Every step of `adaptive` on the short codes of `subset`, with widths rounded up so any k works.

docs/ladder.md proves its guarantee, packet bound and field size.
"""

from collections.abc import Iterator

import numpy as np

from designer.scheme import Budget, Code, Parameter, Tuned, element_bits, min_field_size
from designer_schemes.adaptive_relay import AdaptiveFamily, Schedule

_MAX_K = 2**23
_SCANNED_KS = 2048


def _slots_left(code: Code) -> range:
    """For e = j..N1 erasures, the slots in which a message's estimates can leave."""
    return range(code.a + code.N[0] - code.params["j"], code.a - 1, -1)


def _unrounded_rate(code: Code) -> float:
    N1, (most, *fewer) = code.N[0], _slots_left(code)
    relayed = (code.T + 1 - N1) / most + sum(1 / slots for slots in fewer)
    return min(code.a / (code.a + N1), 1 / relayed) * (1 + 1e-12)


def _best_lengths(code: Code, budget: Budget) -> Iterator[int]:
    """For each field, the k that wastes least on rounding. Longer symbols never round better."""
    T, (N1, N2), a, slots = code.T, code.N, code.a, _slots_left(code)
    for field in budget.fields_for(min_field_size((a + N1, a), (slots[0] + N2, slots[0]))):
        bits = element_bits(field)
        if budget.payload:
            yield -(-8 * budget.payload // bits)
            continue
        most = int(8 * (budget.max_bytes - budget.overhead) // bits * _unrounded_rate(code))
        first = 1 if budget.smallest else max(1, most + 1 - _SCANNED_KS)
        k = np.arange(first, first + max(1, min(most, _SCANNED_KS)))
        widths = np.ceil(k / np.array(slots, float)[:, None])
        n1, n2 = widths[-1] * (a + N1), widths.sum(axis=0) + (T - N1) * widths[0]
        yield budget.pick(k, [n1.astype(int), n2.astype(int)], [0, T + 1], field) or 1


class Ladder(AdaptiveFamily):
    name = "ladder"
    summary = "Nearly the rate of `adaptive`, in small packets and a small field."
    parameters = (
        Parameter("j", "Slots that the relay waits; below N1.", lambda code: range(code.N[0])),
        Tuned("k", "Symbols in a message.", range(1, _MAX_K + 1), _best_lengths),
    )

    def schedule(self, code: Code) -> Schedule:
        k, j = code.params["k"], code.params["j"]
        steps = [-(-k // slots) for slots in _slots_left(code)]
        return Schedule(k, steps[:1] * j + steps, [j] * (code.N[0] + 1))

    def rate_upper_bound(self, code: Code) -> float:
        return _unrounded_rate(code)
