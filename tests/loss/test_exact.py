import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.loss.links import Links
from designer.loss.rules import DiagonalRule, WindowRule
from support import loss_of

SCHEMES = {
    "symbol-wise": ((3, 3), {}),
    "message-wise": ((2, 2), {"split": "5,5"}),
    "forward": ((2, 2), {}),
}


@pytest.mark.parametrize(
    ("channel", "losses"),
    [
        ("iid:5%", [1.389875e-3, 4.616487e-3, 4.532278e-3]),
        ("iid:1%", [2.728439e-6, 4.250334e-5, 3.099310e-6]),
        ("iid:0.1%", [2.855544e-10, 4.384824e-8, 3.674005e-11]),
        ("ge:1%,50%", [1.581058e-2, 2.013515e-2]),
    ],
)
def test_values_found_by_listing_every_pattern(channel, losses):
    for (scheme, (N, params)), expected in zip(SCHEMES.items(), losses, strict=False):
        loss = loss_of(scheme, 11, N, params, channel=[channel] * 2)
        assert loss.method == "exact"
        assert loss.low == loss.value == loss.high == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("N", "expected"), [((2, 4), 5.378254e-3), ((3, 4), 7.806e-4)])
def test_symbol_wise_on_the_default_path(N, expected):
    assert loss_of("symbol-wise", 11, N).value == pytest.approx(expected, rel=1e-4)


def chance_of(patterns, channels):
    """Of each row of "erased on any hop", by the forward algorithm on the full joint chain."""
    start, step, spare = np.ones(1), np.ones((1, 1)), np.ones(1)
    for c in channels:
        start, step = (
            np.kron(start, [c.r, c.p]) / (c.p + c.r),
            np.kron(step, [[1 - c.p, c.p], [c.r, 1 - c.r]]),
        )
        spare = np.kron(spare, [1 - c.loss_good, 1 - c.loss_bad])
    mass = np.tile(start, (len(patterns), 1))
    for column in patterns.T:
        mass = mass @ step * np.where(column[:, None], 1 - spare, spare)
    return mass.sum(axis=1)


def diagonal_loss_by_listing(offsets, k, channels):
    own = offsets[k - 1]
    patterns = np.array(list(itertools.product([False, True], repeat=own + offsets[-1] + 1)))
    counts = [patterns[:, [own - o + other for other in offsets]].sum(axis=1) for o in offsets[:k]]
    lost = patterns[:, own] & (np.max(counts, axis=0) > len(offsets) - k)
    return chance_of(patterns[lost], channels).sum()


BURSTY, LEAKY = GilbertElliott(0.05, 0.3), GilbertElliott(0.1, 0.95, 0.7, 0.02)


@pytest.mark.parametrize("channels", [[LEAKY], [BURSTY, LEAKY], [LEAKY, BURSTY, LEAKY, LEAKY]])
@pytest.mark.parametrize(
    ("offsets", "k"),
    [
        *((range(n), k) for n in (1, 4, 7) for k in range(1, n + 1)),
        ((0, 2, 4, 6), 3),
        ((0, 1, 7), 1),
    ],
)
def test_diagonal_loss_on_hidden_markov_hops(offsets, k, channels):
    rule = DiagonalRule(tuple(range(len(channels))), offsets, k)
    expected = diagonal_loss_by_listing(offsets, k, channels)
    assert Links(channels, 9).exact([rule]) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("loss", [1e-4, 0.1, 0.7])
def test_independent_losses_agree_with_a_chain_that_has_no_memory(loss):
    twin = GilbertElliott(loss, 1 - loss)
    independent, chain = Links([Iid(loss)], 40), Links([twin], 40)
    for n, k in itertools.combinations(range(41, 0, -1), 2):
        rules = [DiagonalRule((0,), range(n), k)]
        assert independent.exact(rules) == pytest.approx(chain.exact(rules), rel=1e-10, abs=0)
        if n < 8:
            expected = diagonal_loss_by_listing(range(n), k, [twin])
            assert independent.exact(rules) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("offsets", [(0, 1, 3, 4, 6), (0, 1, 2, 5, 6, 7)])
def test_uneven_offsets_get_a_sound_bound_and_no_formula(offsets, k):
    rule, memoryless = DiagonalRule((0,), offsets, k), GilbertElliott(0.1, 0.9)
    for channel, twin in (BURSTY, BURSTY), (Iid(0.1), memoryless):
        links, truth = Links([channel], 9), diagonal_loss_by_listing(offsets, k, [twin])
        assert links.exact([rule]) is None
        assert truth / k < links.at_least([rule]) <= truth


def test_precision_holds_far_below_1e_minus_30():
    # Two codewords share n - 2 slots beside the own one, and have one slot each to themselves.
    p, n = Fraction(1, 10**4), 12
    N = n - 2
    shared = [math.comb(N, c) * p**c * (1 - p) ** (N - c) for c in range(N + 1)]
    diagonal = p * (shared[N] + shared[N - 1] * (1 - (1 - p) ** 2))
    window = sum(math.comb(n, c) * p**c * (1 - p) ** (n - c) for c in (n - 1, n))
    links = Links([Iid(1e-4)] * 2, 30)
    found = links.exact([DiagonalRule((0,), range(n), 2), WindowRule((1,), range(n), N)])
    assert found == pytest.approx(float(diagonal + window), rel=1e-12, abs=0)
    assert 0 < found < 1e-40


@pytest.mark.parametrize("scheme", SCHEMES)
def test_T_100_is_exact_on_bursty_hops(scheme):
    params = {"split": "50,50"} if scheme == "message-wise" else {}
    loss = loss_of(scheme, 100, (25, 30), params, loss="1%,2%", burst="1.2,1.1")
    assert loss.method == "exact"
    assert 0 < loss.value < 1e-12
