"""Expected values come from packet-by-packet recursions and from enumeration."""

import dataclasses
import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

from designer.channels.fit import expected_bursts, fit_trace
from designer.channels.likelihood import Likelihood, run_lengths
from designer.channels.models import GilbertElliott, Trace
from designer.cli.app import run

SAMPLES = Path(__file__).parent / "samples"


def forward(erased, p, r, bad, good):
    in_bad, total = p / (p + r), 0.0
    for lost in erased:
        b = in_bad * (bad if lost else 1 - bad)
        g = (1 - in_bad) * (good if lost else 1 - good)
        total += math.log(b + g)
        in_bad = (b * (1 - r) + g * p) / (b + g)
    return total


def draw(packets, p, r, bad, good):
    erased, in_bad = [], False
    for loss, move in np.random.default_rng(1).random((packets, 2)).tolist():
        erased.append(loss < (bad if in_bad else good))
        in_bad = move >= r if in_bad else move < p
    return np.array(erased)


@pytest.mark.parametrize("packets", [1, 2, 37, 3000])
def test_likelihood_and_gradient(packets):
    erased = draw(packets, 0.02, 0.2, 0.9, 0.01)
    point = np.array([0.03, 0.3, 0.8, 0.05])
    value, gradient = Likelihood(run_lengths(erased))(point)
    assert value == pytest.approx(forward(erased, *point))
    slopes = [
        (forward(erased, *(point + nudge)) - forward(erased, *(point - nudge))) / 2e-6
        for nudge in np.eye(4) * 1e-6
    ]
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-6)


def test_expected_bursts_against_enumeration():
    truth = (0.2, 0.4, 0.8, 0.1)
    for at_least in (1, 3, 6, 7):
        expected = sum(
            math.exp(forward(pattern, *truth))
            * sum(lost and len(list(run)) >= at_least for lost, run in itertools.groupby(pattern))
            for pattern in itertools.product((0, 1), repeat=6)
        )
        assert expected_bursts(GilbertElliott(*truth), 6, at_least) == pytest.approx(expected)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("truth", "name"),
    [
        ((0.5, 0.5, 0.05, 0.05), "i.i.d."),
        ((0.01, 0.3, 1, 0), "Gilbert"),
        ((0.01, 0.1, 0.6, 0), "Gilbert-Elliott"),
        ((0.002, 0.01, 0.4, 0.1), "Gilbert-Elliott"),
    ],
)
def test_the_true_model_is_found(truth, name):
    erased = draw(100_000, *truth)
    found = fit_trace(Trace(erased, "drawn"))
    assert (found.best.name, found.verdict) == (name, "good")
    assert found.models[-1].log_likelihood >= forward(erased.tolist(), *truth) - 0.02
    if name != "i.i.d.":
        assert dataclasses.astuple(found.best.channel)[:4] == pytest.approx(
            truth, rel=0.15, abs=2e-4
        )


@pytest.mark.thorough
def test_counts_and_gilbert_fit():
    found = fit_trace(Trace(np.array([digit == "1" for digit in "00110001000"]), "typed"))
    assert (found.lost, found.mean_burst, found.max_burst) == (3, 1.5, 2)
    assert found.burst_counts == {1: 1, 2: 1}
    gilbert = found.models[1].channel
    assert (gilbert.p, gilbert.r) == pytest.approx((2 / 7, 2 / 3), rel=1e-4)
    assert found.verdict == "unknown"


@pytest.mark.thorough
def test_bursts_of_one_fixed_length_fit_poorly():
    assert fit_trace(Trace(np.arange(20_000) % 100 < 8, "periodic")).verdict == "poor"


@pytest.mark.thorough
@pytest.mark.parametrize("digits", ["0", "1", "000", "111", "01", "10", "0011", "01" * 50, "0110"])
def test_the_command_on_odd_traces(tmp_path, capsys, digits):
    (tmp_path / "trace").write_text(digits)
    assert run(["fit", str(tmp_path / "trace"), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["packets"], document["lost"]) == (len(digits), digits.count("1"))
    assert document["max_burst"] == max(map(len, digits.split("0")))
    assert run(["fit", str(tmp_path / "trace")]) == 0
    report = capsys.readouterr().out
    assert f"--channel {document['channel']}" in report
    assert document["netem"] in report
    assert max(map(len, report.splitlines())) <= 80


def test_the_command_warns_on_stderr(capsys):
    assert run(["fit", str(SAMPLES / "ping-linux.txt"), "--json"]) == 0
    out, err = capsys.readouterr()
    document = json.loads(out)
    assert (document["channel"], document["netem"]) == ("iid:50%", "loss random 50%")
    assert "round trip" in err


def test_the_command_refuses_in_one_line(tmp_path, capsys):
    assert run(["fit", str(tmp_path / "absent")]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
