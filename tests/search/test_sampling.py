import pytest

import designer
from brute_force import listed_schemes
from designer import Request
from designer.search import effort, strategy

MAIN_JOB = Request(T=11, max_bytes=200)


@pytest.mark.parametrize("sampler", ["tpe", "nsga2", "random"])
def test_a_sampler_keeps_to_its_trials_and_claims_no_optimum(sampler):
    def run():
        request = Request(T=11, max_bytes=200, scheme=listed_schemes())
        return designer.recommend(request, sampler=sampler, trials=80, front=False)

    result = run()
    assert (result.search.trials, result.search.sampler) == (80, sampler)
    assert not result.search.optimal
    assert all(d.loss.high <= 1e-3 and d.packet_bytes <= 200 for d in result.alternatives)
    assert result.best.effective_rate >= (0.3 if sampler == "random" else 0.55)
    assert result.to_dict() == run().to_dict()


@pytest.mark.parametrize(
    "options",
    [
        {"T": 14, "max_loss": 1e-4},
        {"T": 12, "hops": 3, "loss": "1%,8%,3%", "objective": "loss", "min_rate": 0.5},
        {"T": 12, "burst": 3, "max_loss": 2e-2, "payload": 100, "objective": "bytes"},
        # The worse hop takes several erasures before the better one takes any.
        {"T": 9, "loss": "1%,8%", "max_bytes": 100, "overhead": 28, "max_field": 16}
        | {"objective": "loss", "min_rate": 0.3},
    ],
)
def test_auto_is_within_one_percent_where_it_is_forced_to_sample(options, monkeypatch):
    request = Request(scheme=listed_schemes(), **options)
    proven = designer.recommend(request, front=False)
    monkeypatch.setattr(strategy, "SMALL", 0)
    monkeypatch.setattr(effort, "COVERABLE", 0)
    found = designer.recommend(request, front=False)
    assert proven.search.optimal
    assert not found.search.optimal
    if options.get("objective") == "loss":
        assert found.best.loss.low <= 1.01 * proven.best.loss.high
    else:
        assert found.best.effective_rate >= 0.99 * proven.best.effective_rate


def test_six_hops_at_T_100_are_sampled_and_never_listed():
    result = designer.recommend(Request(T=100, hops=6, scheme="message-wise"), trials=20)
    even = designer.evaluate("message-wise", Request(T=100, N=6, hops=6), {"split": 16})
    assert not result.search.optimal
    assert result.search.trials <= 20
    assert even.loss.value <= 1e-3
    assert result.best.effective_rate >= even.effective_rate


def test_auto_stops_at_the_trial_limit():
    result = designer.recommend(MAIN_JOB, trials=2)
    assert (result.search.trials, result.search.stopped) == (2, "trials")
    assert not result.search.optimal
    assert result.best.loss.high <= 1e-3


def test_a_timeout_ends_a_search_that_would_run_for_hours():
    result = designer.recommend(MAIN_JOB, sampler="tpe", trials=10**6, timeout=0.3)
    assert result.search.stopped == "timeout"
    assert result.search.trials < 10**6


def test_an_interrupt_gives_the_best_so_far():
    seen = []
    result = designer.recommend(
        MAIN_JOB,
        progress=lambda _, trials: seen.append(trials),
        stop=lambda: max(seen, default=0) >= 2,
    )
    assert result.search.stopped == "interrupted"
    assert not result.search.optimal
    assert result.best.loss.high <= 1e-3
    assert "stopped" in result.missing["subset"]


def test_a_sampler_that_finds_nothing_does_not_say_that_nothing_fits(cli):
    outcome = cli("recommend --T 11 --min-rate 0.55 --sampler random --trials 2")
    assert outcome.status == 1
    assert "not all were tried" in outcome.out
    assert "would fit" not in outcome.out


@pytest.mark.parametrize("options", [{"T": 11}, {"bitrate": "20M", "latency": "200ms", "burst": 3}])
def test_a_timeout_leaves_a_pick_however_short_it_is(options):
    result = designer.recommend(Request(**options), timeout=0.001)
    assert result.search.stopped == "timeout"
    assert not result.search.optimal
    assert result.best.loss.high <= 1e-3


def test_a_timeout_leaves_advice_when_nothing_fits():
    result = designer.recommend(Request(T=8, hops=1, min_rate=0.9), timeout=0.001)
    assert result.best is None
    assert result.suggestions
