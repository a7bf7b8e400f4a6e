import math

import pytest

from designer.channels.models import GilbertElliott, Iid
from designer.loss.ceiling import least_loss, rate_ceiling
from designer.loss.links import Links
from designer.plugins import registry
from designer.scheme.space import Space


def by_the_formula(p, T, rate):
    return sum(
        math.comb(T + 1, a) * (1 - p) ** a * p ** (T + 1 - a) * max(0, 1 - a / ((T + 1) * rate))
        for a in range(T + 2)
    )


@pytest.mark.parametrize(
    ("losses", "T", "max_loss", "expected"),
    [
        ((0.05, 0.08), 11, 1e-3, 0.714),
        ((0.05, 0.08), 11, 1e-4, 0.613),
        ((0.05, 0.08), 30, 1e-4, 0.764),
        ((0.1,), 11, 1e-3, 0.677),
        ((0.05,) * 3, 15, 1e-3, 0.820),
        ((0.1,) * 4, 20, 1e-3, 0.753),
    ],
)
def test_reference_ceilings(losses, T, max_loss, expected):
    ceiling = rate_ceiling([Iid(p) for p in losses], T, max_loss)
    assert ceiling == pytest.approx(expected, abs=1e-3)
    assert by_the_formula(max(losses), T, ceiling) == pytest.approx(max_loss, rel=1e-9)


def test_the_reference_least_loss():
    assert Links([Iid(0.05)], 11).least_loss(11, 2 / 3) == pytest.approx(2.4446e-5, rel=1e-4)


def test_the_ends_of_the_range():
    assert rate_ceiling([Iid(0.01)], 11, 0.02) == rate_ceiling([Iid(0.0)], 11, 1e-9) == 1
    assert rate_ceiling([Iid(0.5)], 2, 0.1) == 0  # all three slots are erased more often than that
    assert least_loss([Iid(0.07)], 11, 1.0) == pytest.approx(0.07)
    assert 0.89 < rate_ceiling([Iid(0.1)], 10_000, 1e-3) < 0.9


def test_only_iid_hops_count():
    bursty = GilbertElliott.from_bursts(0.2, 3)
    assert rate_ceiling([bursty], 11, 1e-3) is None
    assert rate_ceiling([Iid(0.1)], 11, None) is None
    assert least_loss([bursty], 11, 0.9) == 0
    assert rate_ceiling([bursty, Iid(0.1)], 11, 1e-3) == rate_ceiling([Iid(0.1)], 11, 1e-3)


@pytest.mark.parametrize("losses", [(0.01,), (0.3,), (0.05, 0.08), (0.0, 0.2)])
def test_no_exact_design_loses_less(losses):
    links, ratios = Links([Iid(p) for p in losses], 9), []
    for scheme in map(registry.find, ("forward", "message-wise", "symbol-wise")):
        for code in (
            Space(scheme, 9, (0,) * len(losses)).codes() if len(losses) in scheme.hops else ()
        ):
            least = links.least_loss(code.T, scheme.sizes(code).rate)
            ratios.append(scheme.exact_loss(code, links) / least)
    assert len(ratios) > 50
    assert min(ratios) >= 1 - 1e-9
    assert min(ratios) < 2  # some code comes within a factor of 2, so the bound is not idle
