from math import comb

import pytest
from designer_scheme_flood import Flood

import designer
from designer.testing import assert_conforms


@pytest.fixture(autouse=True)
def _registered():
    if "flood" not in designer.schemes():
        designer.register(Flood)


def loss(T, N, copies, hop_loss):
    request = designer.Request(T=T, N=N, loss=hop_loss)
    return designer.evaluate("flood", request, {"copies": copies}).loss.value


def test_conforms():
    assert_conforms(Flood)


def test_full_flood_loses_a_message_only_when_its_waits_pass_the_deadline():
    # The waits on three like hops add up to a negative binomial number.
    in_time = sum(comb(waits + 2, 2) * 0.2**waits * 0.8**3 for waits in range(5))
    assert loss(4, (0, 0, 0), 5, 0.2) == pytest.approx(1 - in_time)


def test_hops_with_no_slack_fail_independently():
    # Hop 2 starts at the last age that hop 1 carries, so each has its three tries.
    assert loss(4, (2, 2), 3, (0.1, 0.3)) == pytest.approx(1 - (1 - 0.1**3) * (1 - 0.3**3))


def test_wins_on_loss_by_reaching_the_floor():
    result = designer.recommend(
        designer.Request(T=3, objective="loss", scheme=["flood", "forward", "symbol-wise"])
    )
    assert result.best.scheme == "flood"
    assert result.best.loss.value == pytest.approx(result.floor)
