"""Sizes against the papers: three-node (Fong), multi-hop (Domanovitz), adaptive and subset."""

import itertools
import math
from fractions import Fraction

import pytest

from designer import NoDesignError
from designer.plugins import registry
from designer.scheme import Code
from support import loss_of, sizes_only


@pytest.mark.parametrize(
    ("scheme", "T", "N", "params", "k", "n"),
    [
        pytest.param("symbol-wise", 3, (1, 1), {}, 2, [3, 3], id="three-node, T=3 example"),
        ("symbol-wise", 5, (2, 3), {}, 1, [3, 4]),
        ("symbol-wise", 6, (2, 3), {}, 2, [4, 5]),
        ("symbol-wise", 15, (4, 6), {}, 6, [10, 12]),
        pytest.param("subset", 5, (2, 3), {"j": 0}, 3, [9, 10], id="subset, tables I and II"),
        pytest.param("subset", 6, (2, 3), {"j": 1}, 6, [12, 13], id="subset, tables III and IV"),
        pytest.param("subset", 15, (4, 6), {"j": 0}, 60, [100, 112], id="subset, VII-A"),
        pytest.param("adaptive", 5, (2, 3), {}, 6, [18, 17], id="adaptive, (2) to (4)"),
        ("adaptive", 6, (2, 3), {}, 24, [48, 50]),
        ("adaptive", 15, (4, 6), {}, 30240, [50400, 52788]),
        pytest.param("state-dependent", 4, (1, 1, 1), {}, 2, [3, 3, 3], id="multi-hop, I-D"),
        pytest.param("state-dependent", 9, (2, 2, 2), {}, 4, [6, 6, 6], id="multi-hop, V"),
        pytest.param("forward", 11, (2, 2), {}, 8, [12, 12], id="three-node, VIII"),
        ("message-wise", 11, (2, 2), {"split": "5,5"}, 4, [6, 6]),
    ],
)
def test_published_sizes(scheme, T, N, params, k, n):
    design = sizes_only(scheme, T, N, params)
    assert (design.published["k"], design.published["n"]) == (k, n)
    assert design.rate == design.published["rate"] == k / max(n)


@pytest.mark.parametrize(
    ("scheme", "params", "size"),
    [("symbol-wise", {}, 6), ("subset", {"j": 0}, 56), ("adaptive", {}, 105_576)],
)
def test_published_packet_bytes_of_subset_section_vii_a(scheme, params, size):
    assert sizes_only(scheme, 15, (4, 6), params).published["packet_bytes"] == size


def test_our_subset_takes_the_least_common_multiple():
    design = sizes_only("subset", 15, (4, 6), {"j": 0})
    assert (design.k, design.n, design.header_bits) == (30, (50, 56), (0, 16))
    assert (design.min_field_size, design.min_packet_bytes) == (16, 30)


def test_subsets_field_holds_hop_ones_code_where_that_is_longer():
    assert sizes_only("subset", 17, (5, 1), {"j": 4}).min_field_size == 17


def test_message_wise_reaches_only_a_half_at_T_3():
    assert sizes_only("message-wise", 3, (1, 1)).rate == 1 / 2


@pytest.mark.thorough
@pytest.mark.parametrize(("scheme", "count"), [("symbol-wise", 18), ("message-wise", 15)])
def test_pairs_at_rate_two_thirds_of_three_node_figure_6(scheme, count):
    pairs = [N for N in itertools.product(range(12), repeat=2) if sum(N) <= 11]
    assert sum(sizes_only(scheme, 11, N, max_bytes=10**6).rate >= 2 / 3 for N in pairs) == count


def test_state_dependent_header_and_theorem_3():
    design = sizes_only("state-dependent", 4, (1, 1, 1), field=256)
    assert design.published["header_bits"] == 6
    assert design.published["rate_with_header"] == pytest.approx(2 / (3 + 6 / 8))


@pytest.mark.parametrize(
    ("T", "N", "max_bytes", "subset", "ladder", "adaptive"),
    [
        (11, (3, 5), 200, 0.4948, 0.5185, 0.5257),
        (15, (4, 6), 200, 0.5400, 0.5645, 0.5729),
        (15, (4, 6), 1200, 0.5445, 0.5717, 0.5729),
    ],
)
def test_best_effective_rates(T, N, max_bytes, subset, ladder, adaptive):
    for scheme, rate in ("subset", subset), ("ladder", ladder):
        assert round(sizes_only(scheme, T, N, max_bytes=max_bytes).effective_rate, 4) == rate
    assert round(registry.find("adaptive").sizes(Code(T, N, {})).rate, 4) == adaptive


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"payload": 31}, {"overhead": 20}, {"field": 256}])
def test_ladders_k_is_as_good_as_any(options):
    def rate(params):
        try:
            return sizes_only("ladder", 9, (2, 4), params, max_bytes=90, **options).effective_rate
        except NoDesignError:
            return 0

    assert rate({"j": 1}) == max(rate({"j": 1, "k": k}) for k in range(1, 130))


def test_adaptive_says_when_it_is_infeasible():
    with pytest.raises(NoDesignError, match=r"infeasible.*GF\(65536\)"):
        sizes_only("adaptive", 30, (8, 10))
    with pytest.raises(NoDesignError, match=r"infeasible.*1200 bytes"):
        sizes_only("adaptive", 15, (4, 6), max_bytes=1200)
    unlimited = sizes_only("adaptive", 15, (4, 6))
    assert unlimited.packet_bytes == unlimited.min_packet_bytes > 1200


def binomial_tail(n, p, over):
    return float(sum(math.comb(n, c) * p**c * (1 - p) ** (n - c) for c in range(over + 1, n + 1)))


def test_loss_bounds_are_equations_31_and_58():
    alpha, beta = Fraction(5, 100), Fraction(8, 100)
    T, N1, N2 = 11, 2, 4
    bound = sizes_only("symbol-wise", T, (N1, N2)).published["loss_bound"]
    first = binomial_tail(2 * T - N1 - 2 * N2 + 1, alpha, N1)
    assert bound == pytest.approx(first + binomial_tail(T - N1 + 1, beta, N2))
    assert bound > loss_of("symbol-wise", T, (N1, N2)).value
    bound = sizes_only("state-dependent", 9, (2, 2, 2), loss=alpha).published["loss_bound"]
    assert bound == pytest.approx(3 * binomial_tail(2 * 4 + 2 * 2 + 1, alpha, 2))
    assert sizes_only("symbol-wise", T, (N1, N2), burst=2).published["loss_bound"] is None


def test_only_adaptive_relays_pass_the_three_node_capacity():
    fixed, adapting = (sizes_only(scheme, 15, (4, 6)) for scheme in ("symbol-wise", "ladder"))
    assert fixed.rate_bounds == {
        "any_relay": 6 / 10,
        "non_adaptive": 6 / 12,
        "binding": "non_adaptive",
        "gap": 0,
    }
    assert 6 / 12 < adapting.rate < 6 / 10
    assert adapting.rate_bounds["gap"] == pytest.approx(6 / 10 - adapting.rate)


def test_ladder_finds_a_short_message_that_fits_a_smaller_field():
    design = sizes_only("ladder", 17, (2, 2), {"j": 0}, payload=20, max_bytes=30)
    assert design.field_size == 16


def test_ladders_smallest_packet_may_need_a_long_message():
    options = {"objective": "bytes", "min_rate": 0.5695, "overhead": 40, "max_bytes": 9000}
    by_hand = sizes_only("ladder", 15, (4, 6), {"j": 0, "k": 8520}, **options)
    assert sizes_only("ladder", 15, (4, 6), **options).packet_bytes <= by_hand.packet_bytes
