"""Schemes that offer series of codes, estimates, or a loss that depends on the field."""

import numpy as np
import pytest
from scipy.stats import binom

import designer
from designer import InputError, NoDesignError, Request
from designer.packets.budget import Budget
from designer.scheme import Code, CodeSeries, Parameter, Scheme, Sizes, Tool, count_work
from designer.support.work import SECOND


class Window(Scheme):
    """A model that loses a message if more than m of the k + m packets from its own are erased."""

    name = "window"
    hops = range(1, 2)
    has_guarantee = False
    parameters = (
        Parameter("k", "Sources.", lambda code: range(1, code.T + 2)),
        Parameter("m", "Parities.", lambda code: range(code.T + 2 - code.params["k"])),
    )

    def __init__(self):
        self.asked = set()

    def sizes(self, code):
        k, m = code.params.values()
        return Sizes(k, (k + m,), (0,), 2)

    def lost(self, code, erased):
        k, m = code.params.values()
        before, due = np.cumsum(np.append(0, erased[0])), max(0, erased.shape[1] - code.T)
        return before[k + m :][:due] - before[:due] > m

    def formula(self, code, links):
        k, m = code.params.values()
        self.asked.add((k, m))
        return float(binom.sf(m, k + m, links.iid_losses[0])) if links.iid_losses else None

    def code_series(self, goal):
        for k in range(1, goal.T + 2):
            places = range(goal.T + 2 - k)
            yield CodeSeries(places, lambda m, k=k: Code(goal.T, (0,), {"k": k, "m": m}))


class Exact(Window):
    exact_loss = Window.formula


class Listed(Exact):
    name = "listed"
    code_series = Scheme.code_series


def pick(scheme, **options):
    designer.register(scheme)
    request = Request(**{"hops": 1, "loss": 0.1, "scheme": scheme.name} | options)
    return designer.recommend(request, front=False)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_bytes": 23},
        {"payload": 100, "overhead": 28, "max_extra": 0.6},
        {"payload": 100, "objective": "bytes"},
        {"objective": "loss", "min_rate": 0.7, "max_bytes": 30},
        {"objective": "loss"},
    ],
)
def test_bisection_finds_what_listing_does(options):
    bisected, listed = pick(Exact(), T=40, **options), pick(Listed(), T=40, **options)
    assert bisected.search.optimal
    assert bisected.best.effective_rate == listed.best.effective_rate
    assert bisected.best.loss == listed.best.loss


def test_a_series_costs_a_few_tests_whatever_its_length():
    assert pick(scheme := Exact(), T=200).best
    assert len(scheme.asked) < 4 * 201  # of 20,301 codes


@pytest.mark.thorough
@pytest.mark.parametrize("error", [None, 0.01, 1.15])
def test_a_missing_or_wrong_estimate_only_costs_time_and_is_never_printed(error):
    class Estimated(Window):
        def screening_loss(self, code, links):
            return error and error * self.formula(code, links)

    options = {"T": 12, "max_loss": 0.01}
    found, expected = pick(Estimated(), **options).best, pick(Listed(), **options).best
    assert found.params == expected.params
    assert found.loss.method == "simulated"
    assert found.loss.value == pytest.approx(expected.loss.value, rel=0.1)


class InFields(Window):
    loss_fields = (256, 16)

    def exact_loss(self, code, links):
        loss = self.formula(code, links)
        return loss and min(1.0, loss * (1 + 256 / self.bound_field))


@pytest.mark.parametrize(
    ("options", "field"), [({}, 256), ({"max_field": 100}, 16), ({"field": 32}, 32)]
)
def test_the_loss_is_that_of_the_designs_field(options, field):
    best = pick(InFields(), T=20, **options).best
    k, m = best.params.values()
    assert best.field_size == field
    assert best.loss.value == pytest.approx(binom.sf(m, k + m, 0.1) * (1 + 256 / field))


def test_a_scheme_without_a_guarantee_sits_out_a_request_for_one():
    assert "no worst-case guarantee" in pick(Exact(), T=9, N=2).missing["window"]
    with pytest.raises(NoDesignError, match="Drop --N"):
        designer.evaluate("window", Request(T=9, N=2))


def test_a_named_code_is_reported_whatever_it_loses():
    designer.register(Exact())
    request, code = Request(T=5, hops=1, loss=0.1), {"k": 2, "m": 1}
    design = designer.evaluate("window", request, code)
    assert design.loss.value == pytest.approx(0.028)
    assert not [text for text in design.request["assumptions"] if "--max-loss" in text]
    with pytest.raises(NoDesignError, match="Raise --max-loss"):
        designer.evaluate("window", Request(T=5, hops=1, loss=0.1, max_loss=0.01), code)


class Program(Tool, Exact):
    name = "program"

    def read_setting(self, text, traffic):
        if ":" not in text:
            raise InputError("program takes K:M.")
        return dict(zip("km", map(int, text.split(":")), strict=True))

    def setting(self, code, traffic):
        return "{k}:{m}".format(**code.params)

    def delay(self, code):
        return sum(code.params.values()) - 1


def test_a_setting_fixes_the_code_and_gets_the_delay_that_it_needs():
    designer.register(Program())
    request = Request(setting="2:1", loss=0.1)
    design = designer.evaluate("program", request, {"k": 2})
    assert (design.T, design.setting, design.loss.value) == (2, "2:1", pytest.approx(0.028))
    with pytest.raises(InputError, match="-p k=3 contradicts --setting"):
        designer.evaluate("program", request, {"k": 3})
    with pytest.raises(InputError, match=r"^program takes K:M"):
        designer.evaluate("program", Request(setting="2"))
    with pytest.raises(NoDesignError, match="does not fit T=1"):
        designer.evaluate("program", Request(setting="2:1", T=1))


def test_a_tool_without_a_setting_gets_its_best_and_is_set_beside_our_own():
    designer.register(Program())
    result = designer.recommend(Request(tool="program", T=12, loss=0.01), front=False)
    assert designer.evaluate("program", Request(T=12, loss=0.01)).setting == result.best.setting
    assert result.own_best.scheme in designer.schemes()
    assert result.own_best.loss.high <= 1e-3


def test_a_guarantee_past_the_bound_is_left_out(cli):
    class Boastful(Scheme):
        name = "boastful"

        def sizes(self, code):
            return Sizes(11, (12,) * len(code.N), (0,) * len(code.N), 2)

        def lost(self, code, erased):
            return np.zeros(max(0, erased.shape[1] - code.T), bool)

    designer.register(Boastful())
    outcome = cli("recommend --T 11 --N 7 --scheme boastful --scheme forward --json")
    assert [design["scheme"] for design in outcome.json["alternatives"]] == ["forward"]
    assert "'boastful' failed and is left out: it claims N=7" in outcome.err
    refused = cli("evaluate boastful --T 11 --N 7")
    assert refused.status == 2
    assert "rate of 0.9167, but the bound for that guarantee is 0.4167" in refused.err


def test_a_series_whose_headers_put_it_behind_is_not_walked_code_by_code(monkeypatch):
    fitted, fit = [], Budget.fit
    monkeypatch.setattr(Budget, "fit", lambda *given: fitted.append(given) or fit(*given))
    options = {"bitrate": "1M", "payload": 1200, "latency": "120ms", "loss": "10%", "burst": 3}
    designer.evaluate("udpspeeder", Request(**options))
    assert len(fitted) < 1000  # its 160 series have over 5,000 codes of a better rate in packets


def test_a_likely_code_that_fails_does_not_hold_the_search_for_long():
    class Misleading(Window):
        """No bound says that its highest rates lose too much, and each series is slow to open."""

        def sizes(self, code):
            count_work(SECOND // 50)
            events.append("sized")
            return super().sizes(code)

        def lost(self, code, erased):
            events.append("measured")
            return super().lost(code, erased)

        def loss_lower_bound(self, code, links):
            return 0.0 if code.params["k"] == 12 else self.formula(code, links)

    events = []
    assert pick(Misleading(), T=40).best
    assert events.index("measured") < events.count("sized") / 2
