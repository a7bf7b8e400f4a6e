import itertools
import json
import statistics
from types import SimpleNamespace

import optuna
import pytest

import designer
from brute_force import listed_schemes
from designer import Request
from designer.scheme import Code
from designer.scheme.space import labelled
from designer.search.optuna.objective import label_of
from designer.search.optuna.trials import TrialLog

MAIN_JOB = Request(T=11, max_bytes=200)


@pytest.mark.thorough
@pytest.mark.parametrize("sampler", ["tpe", "nsga2", "random"])
def test_a_sampler_keeps_to_its_trials_and_claims_no_optimum(sampler):
    def run(seed=0):
        request = Request(T=11, max_bytes=200, scheme=listed_schemes(), seed=seed)
        return designer.recommend(request, sampler=sampler, trials=80, front=False)

    result = run()
    assert (result.search.trials, result.search.sampler) == (80, sampler)
    assert not result.search.optimal
    assert all(d.loss.high <= 1e-3 and d.packet_bytes <= 200 for d in result.alternatives)
    # What 80 blind draws find is luck, so there the middle one of three seeds counts.
    results = [result, run(1), run(2)] if sampler == "random" else [result]
    rate = statistics.median(found.best.effective_rate for found in results)
    assert rate >= (0.3 if sampler == "random" else 0.55)
    assert result.to_dict() == run().to_dict()


@pytest.mark.thorough
@pytest.mark.parametrize("sampler", ["auto", "tpe", "nsga2", "random"])
def test_every_trial_is_asked_of_the_study_and_suggests_its_code(sampler, monkeypatch):
    asked, ask = [], optuna.Study.ask
    monkeypatch.setattr(optuna.Study, "ask", lambda study: asked.append(ask(study)) or asked[-1])
    request = Request(T=6, max_loss=0.02, scheme=["subset", "message-wise", "recode"])
    result = designer.recommend(request, sampler=sampler, trials=30, front=False)
    assert len(asked) == result.search.trials > 0
    for trial in asked:
        if key := trial.user_attrs.get("key"):
            name, T, N, params, *_ = json.loads(key)
            suggested = {label_of(name): value for name, value in trial.params.items()}
            assert (suggested["scheme"], [suggested["N1"], suggested["N2"]]) == (name, N)
            assert suggested["T"] >= T
            assert suggested[".GF"] in (2, 16, 256, 65536)
            for label, value in labelled(Code(T, (), tuples(params))).items():
                assert label == "T" or suggested[f".{label}"] == value


def tuples(params):
    return {name: tuple(v) if isinstance(v, list) else v for name, v in params.items()}


@pytest.mark.thorough
@pytest.mark.parametrize("name", [*designer.schemes(), *designer.tools()])
def test_the_objective_reaches_every_code_that_our_sampler_asks_for(name, monkeypatch):
    measure, outside = TrialLog.measure, []

    def watched(log, wanted, work, trial=None):
        if trial is None and wanted.key not in log.results:
            outside.append(wanted.key)
        measure(log, wanted, work, trial)

    monkeypatch.setattr(TrialLog, "measure", watched)
    kind = {"tool" if name in designer.tools() else "scheme": name}
    stream = {"pps": 200, "fps": 25, "payload": 100, "latency": "60ms", "loss": "1%,2%"}
    if name in ("resend", "rist"):
        stream |= {"loss": "2%", "rtt": "10ms"}
    if name == "rist":
        stream["latency"] = "120ms"  # only the next frame shows that the end of one is lost
    result = designer.recommend(Request(max_loss=0.01, burst=1.5, **stream, **kind), front=False)
    assert result.search.trials
    assert outside == []


class Fixed(optuna.samplers.RandomSampler):
    """A user's own sampler. It takes the whole delay, one erasure a hop, and the last of a list."""

    def sample_independent(self, study, trial, name, distribution):
        if hasattr(distribution, "choices"):
            return distribution.choices[-1]
        return distribution.high if name == "T" else 1


def test_a_sampler_object_chooses_every_trial():
    request = Request(T=6, max_loss=0.5, scheme="forward", hops=1)
    result = designer.recommend(request, sampler=Fixed(), trials=3, front=False)
    assert (result.best.T, result.best.N, result.best.field_size) == (6, (1,), 65536)
    assert (result.search.sampler, result.search.trials) == ("Fixed", 3)
    assert not result.search.optimal
    json.dumps(result.to_dict())


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize(
    "name", ["TPESampler", "BruteForceSampler", "QMCSampler", "NSGAIIISampler"]
)
def test_optunas_own_sampler_objects_work(name):
    request = Request(T=3, max_loss=0.01, scheme="forward", hops=1, field=256)
    sampler = getattr(optuna.samplers, name)(seed=1)
    found = designer.recommend(request, sampler=sampler, trials=60, front=False).best
    assert found.effective_rate == designer.recommend(request, front=False).best.effective_rate


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_sampler_that_has_tried_every_code_ends_the_search():
    request = Request(T=3, max_loss=0.01, scheme="forward", hops=1, field=256)
    sampler = optuna.samplers.BruteForceSampler(seed=1)
    result = designer.recommend(request, sampler=sampler, trials=60, front=False)
    assert 0 < result.search.trials <= 10  # the pairs with 0 <= N <= T <= 3


def test_a_sampler_that_fails_before_a_trial_is_not_asked_for_ever():
    class Broken(Fixed):
        def before_trial(self, study, trial):
            raise ValueError("broken sampler")

    with pytest.raises(ValueError, match="broken sampler"):
        designer.recommend(Request(T=3, scheme="forward"), sampler=Broken(), trials=3)


@pytest.mark.parametrize("sampler", [optuna.samplers.TPESampler, 3, None])
def test_what_is_no_sampler_is_refused(sampler):
    with pytest.raises(designer.InputError, match="or a sampler object"):
        designer.recommend(MAIN_JOB, sampler=sampler)


@pytest.mark.thorough
def test_six_hops_at_T_100_are_never_listed_whole():
    result = designer.recommend(Request(T=100, hops=6, scheme="message-wise"), trials=20)
    even = designer.evaluate("message-wise", Request(T=100, N=6, hops=6), {"split": 16})
    assert not result.search.optimal
    assert result.search.trials <= 20
    assert even.loss.value <= 1e-3
    assert result.best.effective_rate >= even.effective_rate


@pytest.mark.thorough
def test_auto_stops_at_the_trial_limit():
    result = designer.recommend(MAIN_JOB, trials=2)
    assert (result.search.trials, result.search.stopped) == (2, "trials")
    assert not result.search.optimal
    assert result.best.loss.high <= 1e-3


@pytest.fixture
def _counted_clock(monkeypatch):
    """Each look at the clock takes 0.1 ms, however fast or busy the machine is."""
    clock = SimpleNamespace(monotonic=itertools.count(0, 1e-4).__next__)
    monkeypatch.setattr("designer.search.options.time", clock)


@pytest.mark.usefixtures("_counted_clock")
def test_a_timeout_ends_a_search_that_would_run_for_hours():
    result = designer.recommend(MAIN_JOB, sampler="tpe", trials=10**6, timeout=0.02)
    assert result.search.stopped == "timeout"
    assert result.search.trials < 10**6


@pytest.mark.thorough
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
@pytest.mark.usefixtures("_counted_clock")
def test_a_timeout_leaves_a_pick_however_short_it_is(options):
    result = designer.recommend(Request(**options), timeout=0.001)
    assert result.search.stopped == "timeout"
    assert not result.search.optimal
    assert result.best.loss.high <= 1e-3


@pytest.mark.usefixtures("_counted_clock")
def test_a_timeout_leaves_advice_when_nothing_fits():
    result = designer.recommend(Request(T=8, hops=1, min_rate=0.9), timeout=0.001)
    assert result.best is None
    assert result.suggestions
