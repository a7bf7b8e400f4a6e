"""The loss by the counting rule of the subset paper, against the true loss."""

import numpy as np

import designer
from designer.scheme import Code, DiagonalRule, WindowRule

T, SLOTS = 11, 20_000_000


def by_section_vii_b(code, erased):
    """For j = 0: a received message has all T + 1 slots, an erased one is as in symbol-wise."""
    N1, N2 = code.N
    first = DiagonalRule((0,), range(code.a + N1), code.a).fires(erased)
    late, early = (WindowRule((1,), range(start, T + 1), N2).fires(erased) for start in (N1, 0))
    return np.where(erased[0], first | late, early)[:-T]


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for N, losses in ((2, 4), (0.05, 0.08)), ((3, 5), (0.05, 0.08)), ((2, 4), (0.1, 0.1)):
        code = Code(T, N, {"j": 0})
        erased = np.stack([rng.random(SLOTS) < loss for loss in losses])
        rule = by_section_vii_b(code, erased).mean()
        true = designer.schemes()["subset"].lost(code, erased).mean()
        print(f"N={N}, hops {losses}: {rule:.1e} by rule, {true:.1e} true, {true / rule:.2f} times")
