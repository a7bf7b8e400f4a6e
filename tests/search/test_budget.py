"""A search always ends, at the same place each time, and says what it did not get to."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

import designer
from designer import Request
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import Parameter, Sizes, count_work
from designer.scheme.space import Space
from designer.search import effort
from designer.search.candidate import Candidate
from designer.search.criteria import LAST, Criteria
from designer.search.listing import listing
from designer.search.options import Control, Options
from designer.search.optuna import trials
from designer.search.run import Run
from designer.support.work import SECOND, Meter, OutOfWork
from designer_schemes.forward import Forward
from support import write_trace


class Endless(Forward):
    """A million equal codes for each of `forward`'s, whose sizes take a tenth of a second each."""

    name = "endless"
    parameters = (Parameter("twin", "", range(10**6)),)
    sized = 0

    def sizes(self, code):
        count_work(SECOND / 10)
        self.sized += 1
        return super().sizes(code)


class Bottomless(Forward):
    """Claims the highest rate that its guarantee allows, and never finishes a simulation."""

    name = "bottomless"

    def sizes(self, code):
        return Sizes(code.a, (code.T + 1,) * len(code.N), (0,) * len(code.N), 2)

    def exact_loss(self, code, links):
        return None

    def loss_lower_bound(self, code, links):
        return 0.0

    def lost(self, code, erased):
        while True:
            count_work(SECOND)


def endless_search(**keywords):
    designer.register(scheme := Endless())
    request = Request(T=4, hops=1, max_loss=0.01, scheme="endless")
    return designer.recommend(request, front=False, **keywords), scheme.sized


def test_a_space_without_end_gives_the_best_found_and_says_that_more_can_be_bought(cli):
    result, sized = endless_search()
    assert result.best.loss.high <= 0.01
    assert result.search.unfinished
    assert (result.search.optimal, result.search.stopped) == (False, None)
    assert sized < 3 * effort.SEARCH / (SECOND / 10)
    out = " ".join(cli("recommend --T 4 --hops 1 --max-loss 1% --scheme endless").out.split())
    assert "The best found" in out
    assert "--timeout" in out


@pytest.mark.parametrize("keywords", [{"trials": 400}, {"timeout": 100}])
def test_trials_or_a_timeout_buy_more(keywords, monkeypatch):
    usual = endless_search()[1]
    monkeypatch.setattr(designer.plugins.registry, "_added", [])
    assert endless_search(**keywords)[1] > 3 * usual


def test_a_measurement_without_end_leaves_the_pick_to_the_others():
    designer.register(Bottomless())
    options = {"T": 6, "hops": 1, "max_loss": 0.01}
    result = designer.recommend(Request(scheme=["bottomless", "forward"], **options), front=False)
    alone = designer.recommend(Request(scheme="forward", **options), front=False)
    assert result.best.effective_rate == alone.best.effective_rate
    assert not result.search.optimal


@pytest.mark.thorough
def test_a_search_that_is_cut_short_repeats_whatever_ran_before_it(monkeypatch):
    monkeypatch.setattr(effort, "SEARCH", SECOND // 2)
    request = Request(bitrate="3M", latency="130ms", loss="2%,4%", burst=2)

    def counted():
        with Meter() as meter:
            result = designer.recommend(request, front=False)
        assert result.search.unfinished
        return meter.steps, result.to_dict()

    assert counted() == counted()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"T": 3, "burst": 4, "max_loss": 1e-5},
        {"pps": 50, "latency": "60ms", "burst": "100ms", "max_loss": 1e-4},
    ],
)
def test_a_limit_below_the_floor_is_refuted_without_a_trial(options):
    result = designer.recommend(Request(**options), front=False)
    assert (result.best, result.search.trials, result.search.exhaustive) == (None, 0, True)
    assert "(the floor)" in result.obstacles[0]
    assert result.suggestions


def test_outages_on_a_trace_rule_out_every_tool_at_once(tmp_path):
    trace = write_trace(tmp_path / "trace.txt", np.arange(20_000) % 500 < 10)
    request = Request(pps=30, payload=500, latency="100ms", trace=trace, tool="kcptun")
    result = designer.recommend(request, front=False)
    assert (result.best, result.search.trials, result.search.exhaustive) == (None, 0, True)
    assert result.floor == pytest.approx(7 / 500)  # 10 slots, of which the last 3 are waited out


def test_a_meter_stops_at_the_limit_of_the_one_around_it():
    with Meter(limit=10) as outer:
        count_work(6)
        with pytest.raises(OutOfWork), Meter(limit=100):
            count_work(5)
    assert outer.steps == 6


def test_a_split_that_runs_out_of_work_loses_no_code():
    problem = resolve(Request(T=30, N=[1, 1], scheme="message-wise"))
    space = Space(registry.find("message-wise"), 30, (1, 1), exact_T=True, exact_N=True)
    criteria, waiting, found = Criteria(problem, space.scheme), list(listing(space)), []
    while waiting:
        part = waiting.pop()
        if isinstance(part, Candidate):
            found.append(part.code)
            continue
        with suppress(OutOfWork), Meter(120):
            list(part.split(criteria, LAST))
        waiting += part.split(criteria, LAST)
    assert len(found) > 16
    assert sorted(map(str, found)) == sorted(map(str, space.codes()))


@pytest.mark.thorough
def test_a_search_that_runs_out_of_work_still_confirms_a_slow_code():
    result = designer.recommend(Request(T=500, loss="3%,7%", scheme="ladder"), front=False)
    assert result.search.unfinished
    assert result.best.effective_rate > 0.79  # what T=60 gives


def test_a_slow_trial_of_bursts_is_not_broken_off_and_begun_again():
    class SlowToTry(Forward):
        name = "slow"

        def survives(self, code, bursts):
            begun.append(code)
            count_work(3 * SECOND)
            ended.append(code)
            return sum(code.N) >= sum(bursts)

    begun, ended = [], []
    designer.register(SlowToTry)
    request = Request(T=4, hops=1, loss=0.001, survive_burst=1, max_loss=0.01, scheme="slow")
    with Meter():
        run = Run(resolve(request), Options(), Control())
        run.find_pick(100 * SECOND)
    assert run.winners()[0].code.N == (1,)
    assert begun == ended != []


def test_no_confirmation_is_spent_on_a_code_that_a_finer_one_beats(monkeypatch):
    def measure(scheme, code, problem, stage, *more, **named):
        loss = real(scheme, code, problem, stage, *more, **named)
        passed[stage] += loss.high <= problem.max_loss
        return loss

    real, passed = trials.measure, Counter()
    monkeypatch.setattr(trials, "measure", measure)
    result = designer.recommend(Request(T=40, hops=1, scheme="recode"), front=False)
    assert result.search.optimal
    assert passed["screen"] > passed["confirm"] == 1


@pytest.mark.thorough
def test_the_slow_products_of_the_widest_field_count_as_more_work():
    def work(field):
        params = {"k": 5, "n": 7, "window": 20, "relay_window": (7,)}
        with Meter() as meter:
            designer.evaluate("recode", Request(T=20, loss="5%,8%", field=field), params)
        return meter.steps

    assert work(65536) > 1.5 * work(256)


@pytest.mark.thorough
def test_a_lone_scheme_that_runs_out_of_work_gets_no_second_budget_for_its_table():
    stream = {"pps": 1200, "fps": 60, "payload": 64, "latency": "150ms"}
    request = Request(tool="udpspeeder", **stream, loss=0.02, burst="20ms", max_frame_loss=0.01)
    with Meter() as meter:
        result = designer.recommend(request, front=False)
    assert result.search.unfinished
    assert meter.steps < 1.75 * effort.SEARCH
