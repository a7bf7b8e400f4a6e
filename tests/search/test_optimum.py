import dataclasses
import itertools
from functools import partial

import numpy as np
import pytest

import designer
from brute_force import (
    better_codes,
    brute_force,
    listed_schemes,
    neighbours,
    shortfall,
    small_codes,
)
from designer import Request
from designer.channels.models import GilbertElliott
from designer.loss.estimate import Loss
from designer.search.optuna import trials as trial_log
from support import write_trace


@pytest.mark.thorough
def test_the_main_job():
    result = designer.recommend(Request(T=11, max_bytes=200))
    best = result.best
    assert best.packet_bytes <= 200
    assert best.loss.high <= 1e-3
    assert best.effective_rate >= 0.61
    assert best.effective_rate < result.rate_ceiling == pytest.approx(0.714, abs=1e-3)
    assert result.search.optimal
    assert {design.scheme for design in result.alternatives} >= set(listed_schemes())
    request = Request(T=best.T, N=best.N, burst=3, field=best.field_size)
    rough, fine = result.loss_in_bursts, designer.evaluate(best.scheme, request, best.params).loss
    assert 0.8 * rough.value < rough.low < fine.value < rough.high < 1.2 * rough.value
    # Its neighbours on the front are simulated too, on both sides of the limit.
    losses = [design.loss.value for design in result.front if design.scheme == best.scheme]
    assert len(losses) >= 5
    assert losses[0] > 1e-2 > 5e-4 > losses[-1]


@pytest.mark.thorough
def test_the_main_jobs_table_has_the_true_runners_up_in_full(cli):
    everything = designer.recommend(Request(T=11, max_bytes=200), every_scheme=True, front=False)
    names = [design.scheme for design in everything.alternatives[:4]]
    assert names == ["recode", "ladder", "symbol-wise", "subset"]
    out = cli("recommend --T 11 --max-bytes 200").out
    header, *rows = out[out.index("\nscheme ") :].strip().splitlines()[:5]
    assert {"rate", "header", "field", "bytes", "loss"} <= set(header.split())
    assert [row.split()[0] for row in rows] == names
    assert "ladder: T=10, N=3,4, j=1, k=210" in out
    assert "cut short" not in out


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"T": 15, "loss": "5%,5%,5%"}, 0.68),
        ({"T": 20, "loss": "10%,10%,10%,10%"}, 0.578),
        # 116% extra bandwidth, on 160 bytes with 28 of overhead.
        ({"pps": 50, "payload": 160, "latency": "60ms", "loss": 0.2, "max_loss": 0.01}, 0.3941),
    ],
)
def test_a_fine_fraction_is_picked_where_it_gains(options, least):
    assert designer.recommend(Request(**options), front=False).best.effective_rate >= least


SMALL_PATHS = [
    {"T": 3, "hops": 1, "loss": 0.15, "max_loss": 0.02, "max_bytes": 400, "field": 256},
    {"T": 4, "loss": "5%,10%", "max_loss": 0.02, "max_bytes": 900, "field": 256},
]


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", sorted(set(designer.schemes()) - {*listed_schemes(), "resend"}))
@pytest.mark.parametrize("options", SMALL_PATHS, ids=["one hop", "two hops"])
def test_no_small_code_beats_the_optimum_of_a_scheme_with_series(scheme, options):
    request = Request(scheme=scheme, **options)
    result = designer.recommend(request, front=False)
    codes = partial(small_codes, largest=10 if "hops" in options else 5)
    assert list(better_codes(request, result.best.effective_rate, codes)) == []
    # The same check does find a code, once the pick is put a little lower.
    assert next(better_codes(request, 0.85 * result.best.effective_rate, codes))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("latency", "loss", "max_loss"),
    [
        ("60ms", 0.2, 1e-2),
        ("100ms", 0.1, 1e-2),
        ("200ms", 0.15, 3e-3),
        ("40ms", 0.1, 0.07),
        ("20ms", 0.05, 0.01),
    ],
)
def test_no_neighbour_beats_an_optimal_sliding_code(latency, loss, max_loss):
    stream = {"pps": 50, "payload": 160, "latency": latency, "scheme": "sliding"}
    request = Request(loss=loss, max_loss=max_loss, **stream)
    best = designer.recommend(request, front=False).best
    around = partial(neighbours, design=best)
    assert list(better_codes(request, best.effective_rate, around)) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"T": 10, "hops": 1, "burst": 2, "max_loss": 0.02, "scheme": "recode"},
        {"T": 10, "hops": 1, "objective": "loss", "min_rate": 0.6, "scheme": "recode"},
        {"bitrate": "2M", "latency": "400ms", "burst": 3, "scheme": "block"},
    ],
)
def test_a_scheme_that_leaves_codes_out_gives_only_the_best_found(options):
    result = designer.recommend(Request(**options), front=False)
    assert result.best
    assert not result.search.optimal
    assert not result.search.exhaustive


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(1, 6))
def test_a_close_call_does_not_hang_on_the_seed(seed):
    # Plain simulation of 3e8 messages gives this code 9.61e-4, 4% under the limit.
    best = designer.recommend(Request(T=11, max_bytes=200, scheme="ladder", seed=seed)).best
    assert (best.T, best.N, best.params) == (10, (3, 4), {"j": 1, "k": 210})


@pytest.mark.thorough
@pytest.mark.parametrize(("max_bytes", "rate"), [(200, 0.56), (1200, 0.571)])
def test_ladder_wins_under_a_guarantee(max_bytes, rate, cli, tmp_path):
    best = designer.recommend(Request(T=15, N="4,6", max_bytes=max_bytes), front=False).best
    assert best.scheme == "ladder"
    assert best.effective_rate >= rate
    best.save(tmp_path / "ladder.json")
    assert cli("verify", tmp_path / "ladder.json").status == 0


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"T": 6, "max_loss": 4e-3, "max_bytes": 100},
        {"T": 6, "loss": "2%,10%", "objective": "loss", "min_rate": 0.4},
        {"T": 6, "N": "1,2", "payload": 33, "overhead": 12, "objective": "bytes"},
        {"T": 6, "burst": "3,1.5", "max_loss": 0.04, "max_field": 16},
        {"T": 4, "hops": 3, "loss": "1%", "max_loss": 1e-3, "field": 32},
        {"T": 7, "loss": "1%", "survive_burst": "3,2", "max_loss": 0.01},
    ],
)
def test_each_schemes_best_is_that_of_brute_force(options):
    assert_matches_brute_force(Request(**options))


@pytest.mark.thorough
def test_brute_force_agrees_on_traces_and_mixes(tmp_path):
    rng = np.random.default_rng(0)
    first, second = (
        "trace:" + write_trace(tmp_path / name, next(GilbertElliott(0.02, 0.4).stream(9000, rng)))
        for name in "ab"
    )
    for channels in [first, second], [first, "iid:15%"]:
        assert_matches_brute_force(Request(T=5, channel=channels, objective="loss", min_rate=0.3))


def assert_matches_brute_force(request):
    request = dataclasses.replace(request, scheme=listed_schemes())
    optima, result = brute_force(request), designer.recommend(request, front=False)
    # Two simulated losses whose intervals overlap could be in either order.
    in_doubt = request.objective == "loss" and result.best.loss.method == "simulated"
    assert result.search.optimal or in_doubt
    assert {design.scheme for design in result.alternatives} == set(optima)
    for design in result.alternatives:
        assert shortfall(design, optima[design.scheme], request.objective) == 0, design


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "in_doubt"),
    [
        ({"T": 11, "max_bytes": 200}, set()),
        # For these two `burst` leaves codes out, so no pick can be called optimal.
        ({"T": 25, "hops": 1, "burst": 2, "max_loss": 0.03, "N": 0}, {"burst"}),
        ({"T": 25, "N": "1,2", "objective": "loss", "min_rate": 0.85}, {"burst"}),
    ],
)
def test_leaving_beaten_schemes_aside_does_not_change_the_pick(options, in_doubt):
    quick = designer.recommend(Request(**options), front=False)
    thorough = designer.recommend(Request(**options), front=False, every_scheme=True)
    assert quick.best == thorough.best
    assert (quick.search.optimal, quick.search.unfinished) == (not in_doubt, False)
    assert quick.search.trials < thorough.search.trials
    left_aside = {design.scheme for design in thorough.alternatives} & quick.missing.keys()
    assert left_aside
    for name in left_aside - in_doubt:
        assert "none of its codes beats the pick" in quick.missing[name]


@pytest.mark.thorough
def test_a_design_that_was_lucky_until_its_confirmation_does_not_win(monkeypatch):
    honest, confirmed = trial_log.measure, []

    def lucky(scheme, code, problem, stage, *rest, frames):
        if stage == "confirm":
            confirmed.append(code)
            return honest(scheme, code, problem, stage, *rest, frames=frames)
        return Loss(1e-4, 9e-5, 1.1e-4, "simulated")

    # At this limit the lower bound of some codes passes, though their loss does not.
    request = Request(T=11, scheme="state-dependent", max_loss=8e-4, max_bytes=200)
    expected = designer.recommend(request)
    monkeypatch.setattr(trial_log, "measure", lucky)
    result = designer.recommend(request)
    assert result.best == expected.best
    assert len(confirmed) > 1


@pytest.mark.thorough
def test_the_front_is_the_pareto_set_of_all_formula_designs():
    result = designer.recommend(Request(T=7, max_bytes=90, scheme=["forward", "symbol-wise"]))
    points = {
        (design.effective_rate, design.loss.value)
        for scheme, T, N1, N2 in itertools.product(("forward", "symbol-wise"), *[range(8)] * 3)
        if N1 + N2 <= T
        for design in [designer.evaluate(scheme, Request(T=T, N=(N1, N2), max_bytes=90))]
    }
    pareto = [
        p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)
    ]
    found = [(design.effective_rate, design.loss.value) for design in result.front]
    assert np.allclose(found, sorted(pareto, reverse=True), rtol=1e-12, atol=0)


@pytest.mark.thorough
def test_the_same_seed_gives_the_same_result_and_another_does_not():
    def run(seed):
        return designer.recommend(Request(T=8, scheme="subset", seed=seed)).to_dict()

    assert run(1) == run(1)
    assert run(1)["best"]["loss"] != run(2)["best"]["loss"]


def test_the_holdout_exposes_a_pick_that_suits_only_the_first_half(tmp_path):
    slots = np.arange(8000)
    erased = np.where(slots < 4000, slots % 40 < 3, np.isin(slots % 40, (0, 3, 4, 5)))
    trace = write_trace(tmp_path / "trace.txt", erased)
    holdout = designer.recommend(Request(T=3, trace=trace, min_rate=0.5, objective="loss")).holdout
    assert holdout.design.loss.value == 0
    assert holdout.loss.value == pytest.approx(1 / 40)


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"T": 36, "hops": 1, "loss": 0.005, "max_loss": 6e-4}, (25, 1, 37)),
        ({"T": 20, "hops": 1, "loss": 0.005, "survive_burst": 5}, (4, 1, 21)),
        ({"T": 18, "bitrate": "3M", "fps": 60, "loss": 0.01, "max_frame_loss": 0.005}, (13, 1, 19)),
    ],
)
def test_a_loose_limit_does_not_shorten_the_window(options, known):
    request = Request(**options, scheme="sliding")
    params = dict(zip(("k", "m", "window"), known, strict=True))
    fitting = designer.evaluate("sliding", request, params)
    assert designer.recommend(request, front=False).best.effective_rate >= fitting.effective_rate
