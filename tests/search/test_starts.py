"""The first round gives a listed scheme a good design from few of its codes."""

import pytest

import designer
from brute_force import brute_force
from designer import Request
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme.space import Space
from designer.search import effort
from designer.search.options import Control
from designer.search.run import best_of
from designer.search.starts import starts
from designer_schemes.forward import Forward


def first_round(request):
    return best_of(resolve(request), Control(), effort.SEARCH, rounds=1)


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "forward", "T": 90, "loss": "5%", "hops": 1},
        {"scheme": "forward", "T": 60, "loss": "2%", "hops": 1, "burst": 3},
        {"scheme": "forward", "T": 30, "loss": "1%,10%"},
    ],
)
def test_it_is_within_a_hundredth_of_brute_force(options):
    request = Request(**options, max_bytes=9000)
    cost, _ = brute_force(request)[options["scheme"]]
    assert first_round(request).effective_rate >= 0.99 * -cost


def test_hops_that_share_the_delay_get_the_longest_message_that_fits():
    best = first_round(Request(scheme="message-wise", T=100, loss="3%,3%", max_bytes=9000))
    assert best.T >= 99


def test_a_hop_that_loses_nothing_needs_no_delay():
    best = first_round(Request(scheme="message-wise", T=60, loss="0%,5%", max_bytes=9000))
    alone = first_round(Request(scheme="forward", T=60, loss="5%", hops=1, max_bytes=9000))
    assert best.rate == alone.rate


def test_on_unlike_hops_the_guarantee_keeps_in_step_with_each_hops_loss():
    problem = resolve(Request(scheme="subset", T=500, loss="3%,7%"))
    start, _ = starts(Space(registry.find("subset"), 500, (0, 0)), problem)
    while sum(start.N) < 28:
        start = start.with_more_guarantee()
    assert start.N == (10, 18)  # 120 packets exceed these with chances of 1e-3 and 7e-4


def test_sizes_alone_choose_the_least_guarantee_that_a_scheme_has():
    assert designer.evaluate("subset", Request(T=400), loss=False).N == (1, 0)


def test_guarantees_that_cost_more_than_the_best_code_are_never_sized():
    class Watched(Forward):
        name = "watched"

        def sizes(self, code):
            guarantees.add(sum(code.N))
            return super().sizes(code)

    guarantees = set()
    designer.register(Watched)
    best = first_round(Request(scheme="watched", T=400, loss="1%", hops=1, max_bytes=9000))
    assert max(guarantees) <= best.N[0] + 2 < 20
