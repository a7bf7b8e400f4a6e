"""Noise must not choose, and an easier request never gets a worse optimum."""

import random
from dataclasses import replace

import pytest

import designer
from designer import Request
from designer.loss.estimate import Loss
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import Code
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria
from designer.search.ties import best_first


def optimum(**options):
    """The pick's effective rate; 0 if nothing fits."""
    best = designer.recommend(Request(**options), front=False).best
    return best.effective_rate if best else 0


def test_no_code_at_all_reports_the_links_own_loss():
    request = Request(hops=1, loss="1%", T=10, min_rate=0.95, objective="loss")
    result = designer.recommend(request, front=False)
    assert result.best.scheme == "forward"
    for design in result.alternatives:
        assert (design.loss.value, design.loss.method) == (pytest.approx(0.01), "exact")


def test_where_no_code_is_needed_the_pick_is_the_plainest():
    request = Request(bitrate="1M", payload=1316, loss="0.01%", latency="120ms")
    best = designer.recommend(request, front=False).best
    assert (best.scheme, best.T, best.N, best.extra) == ("forward", 0, (0,), 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_simulation_never_beats_the_formula_of_the_same_code(seed):
    request = Request(T=8 + seed, hops=1, seed=seed, scheme=["forward", "state-dependent"])
    assert designer.recommend(request, front=False).best.scheme == "forward"


@pytest.mark.parametrize("objective", ["rate", "loss"])
@pytest.mark.parametrize(("high", "first"), [(1.01e-3, "forward"), (0.99e-3, "state-dependent")])
def test_a_simulation_wins_only_by_more_than_its_interval(objective, high, first):
    problem = resolve(Request(T=5, hops=1, objective=objective))
    losses = {
        "state-dependent": Loss(0.95e-3, 0.9e-3, high, "simulated"),
        "forward": Loss.exactly(1e-3),
    }
    winners = [Candidate(registry.find(name), Code(5, (2,), {})) for name in losses]
    for winner in winners:
        winner.fit(problem.budget)
        winner.loss = losses[winner.scheme.name]
    criteria = Criteria(problem, winners[0].scheme)
    assert best_first(winners, criteria)[0].scheme.name == first


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(8))
def test_more_delay_more_bytes_or_less_loss_never_give_a_worse_optimum(seed):
    rng = random.Random(seed)
    losses = [rng.choice([0.02, 0.05, 0.1]) for _ in range(rng.choice([1, 2]))]
    base = {
        "T": rng.randint(4, 9),
        "hops": len(losses),
        "loss": losses,
        "burst": rng.choice([None, None, 1.5]),
        "max_bytes": rng.choice([60, 300]),
        "max_loss": rng.choice([3e-2, 1e-2]),
        "repair": rng.choice(["inside", "inside", "any"]),
    }
    rate = optimum(**base)
    assert rate > 0
    assert optimum(**base | {"T": base["T"] + 1}) >= rate
    assert optimum(**base | {"max_bytes": 2 * base["max_bytes"]}) >= rate
    assert optimum(**base | {"loss": [0.8 * loss for loss in losses]}) >= rate


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("T", "loss", "max_loss"), [(12, 0.1, 1e-3), (5, 0.05, 1e-3), (8, 0.2, 1e-2), (9, 0.02, 1e-4)]
)
def test_a_perfect_extra_hop_never_helps(T, loss, max_loss):
    alone = optimum(T=T, hops=1, loss=loss, max_loss=max_loss)
    for path in [0, loss], [loss, 0]:
        assert optimum(T=T, loss=path, max_loss=max_loss) <= alone


@pytest.mark.thorough
def test_the_front_is_a_curve_on_a_mix_of_bursty_hops_unless_it_is_declined():
    request = Request(T=8, channel=["ge:2%,40%", "iid:3%"], max_loss=0.02, scheme="subset")
    front = designer.recommend(request).front
    assert len(front) >= 4
    assert {design.loss.method for design in front} == {"simulated"}
    assert len(designer.recommend(request, front=False).front) == 1


def test_frames_have_their_own_limit_and_figure():
    video = {"bitrate": "2M", "fps": 25, "loss": 0.05, "scheme": "block"}
    best = designer.recommend(Request(max_frame_loss=0.01, **video), front=False).best
    assert best.loss.value < best.frame_loss.value <= 0.01
    weaker = dict(best.params) | {"m": best.params["m"] - 1}
    assert designer.evaluate("block", Request(**video), weaker).frame_loss.value > 0.01
    both = Request(max_frame_loss=0.01, max_loss=best.loss.value / 2, **video)
    assert designer.recommend(both, front=False).best.effective_rate < best.effective_rate


def test_a_fraction_whose_equations_are_singular_is_tried_with_twice_its_terms():
    request = Request(pps=50, payload=500, latency="60ms", loss="2%", max_loss=1e-2)
    singular = designer.evaluate(
        "recode", replace(request, max_loss=1), {"k": 3, "n": 4, "window": 3}
    )
    assert singular.loss.low > 1e-2
    best = designer.recommend(replace(request, scheme="recode"), front=False).best
    assert (best.k, best.n) == (6, (8,))
