"""The first round gives a listed scheme a good design from few of its codes."""

import pytest

import designer
from brute_force import brute_force
from designer import Request
from designer.problem.resolved import resolve
from designer.search import effort
from designer.search.options import Control
from designer.search.run import best_of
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
