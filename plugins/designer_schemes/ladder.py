"""Every step of `adaptive` on the short codes of `subset`, with widths rounded up so any k works.

docs/ladder.md proves its guarantee, packet bound and field size.
"""

from collections.abc import Iterator

import numpy as np

from designer.scheme import Budget, Code, Ints, Parameter, Tuned, element_bits, min_field_size
from designer_schemes.adaptive_relay import AdaptiveFamily, Schedule

# The tuning values here are judgements, not measured optima.
_MAX_K = 2**23
"""The most symbols in a message: 1 MiB at a bit each."""
_SCANNED_KS = 2048
"""Message lengths compared at once: time against the least padding."""
_WIDTHS_TRIED = 16
"""Widths tried for a message that fills a small field's longest code, with the same trade."""


def _slots_left(code: Code) -> range:
    """For e = j..N1 erasures, the slots in which a message's estimates can leave."""
    return range(code.a + code.N[0] - code.params["j"], code.a - 1, -1)


def _unrounded_rate(code: Code) -> float:
    N1, (most, *fewer) = code.N[0], _slots_left(code)
    relayed = (code.T + 1 - N1) / most + sum(1 / slots for slots in fewer)
    return min(code.a / (code.a + N1), 1 / relayed) * (1 + 1e-12)


def _best_lengths(code: Code, budget: Budget) -> Iterator[int]:
    """For each field, the k that wastes least on rounding. Longer symbols never round better."""
    (N1, N2), a, slots = code.N, code.a, _slots_left(code)[0]
    needed = min_field_size((a + N1, a), (slots + N2, slots))
    for field in budget.fields_for(needed):
        if budget.payload:
            yield -(-8 * budget.payload // element_bits(field))
        else:
            picks = (_best_of(k, code, budget, field) for k in _scans(code, budget, field))
            yield next(filter(None, picks), 1)
    # A short message leaves slots unused, so its shorter codes may fit a smaller field.
    for field in budget.fields:
        if min_field_size((a + N1, a)) <= field < needed:
            rows = max(1, field - N2)
            for width in range(1, min(_WIDTHS_TRIED, slots // max(1, slots - rows)) + 1):
                yield from (rows * width, rows * width // a * a or 1)


def _scans(code: Code, budget: Budget, field: int) -> Iterator[Ints]:
    """The longest messages that could fit; or, for the smallest packet, all from the shortest."""
    in_a_byte, rate = 8 / element_bits(field), _unrounded_rate(code)
    most = int((budget.max_bytes - budget.overhead) * in_a_byte * rate)
    first = most + 1 - _SCANNED_KS
    if budget.smallest:
        # Fewer bytes than this cannot pay for the overhead at the wanted rate.
        least = budget.overhead * budget.min_rate / max(1 - budget.min_rate / rate, 1e-9)
        first = int(least * in_a_byte)
    for start in range(max(1, first), most + 1, _SCANNED_KS):
        yield np.arange(start, min(most + 1, start + _SCANNED_KS))


def _best_of(k: Ints, code: Code, budget: Budget, field: int) -> int | None:
    T, N1 = code.T, code.N[0]
    widths = np.ceil(k / np.array(_slots_left(code), float)[:, None])
    n1, n2 = widths[-1] * (code.a + N1), widths.sum(axis=0) + (T - N1) * widths[0]
    return budget.pick(k, [n1.astype(int), n2.astype(int)], [0, T + 1], field)


class Ladder(AdaptiveFamily):
    name = "ladder"
    _in_study_keys = True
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
