"""`verify` works a file's losses out again."""

import json
from dataclasses import replace

import pytest

import designer
from designer.loss.estimate import Loss
from designer.verify import guarantee
from designer.verify.stated_loss import loss_checks
from designer_schemes.forward import Forward
from export.stream_samples import stream_sample

EXACT = ("forward", {"T": 5, "N": (1, 1)})
SIMULATED = ("state-dependent", {"T": 4, "N": (1, 1), "loss": "8%"})


@pytest.fixture(autouse=True)
def _brief_verification(monkeypatch):
    monkeypatch.setattr(guarantee, "_EFFORT", guarantee._EFFORT / 500)


def design_of(scheme, options, **more):
    return designer.evaluate(scheme, designer.Request(payload=4, **options, **more))


def scaled(loss, factor):
    return Loss(loss.value * factor, loss.low * factor, loss.high * factor, loss.method)


def verdicts(design, seed=0):
    return {check.name: check.passed and check.checked for check in loss_checks(design, None, seed)}


@pytest.mark.parametrize(("scheme", "options"), [EXACT, SIMULATED])
def test_a_loss_edited_to_one_in_a_billion_fails(cli, tmp_path, scheme, options):
    design_of(scheme, options).save(path := tmp_path / "design.json")
    assert cli("verify", path).out.endswith("Verified.\n")
    content = json.loads(path.read_text())
    content["loss"] |= dict.fromkeys(("value", "low", "high"), 1e-9)
    path.write_text(json.dumps(content))
    outcome = cli("verify", path)
    assert (outcome.status, "FAIL loss" in outcome.out) == (1, True)


def test_true_simulated_figures_raise_no_alarm():
    for seed in range(12):
        assert verdicts(design_of(*SIMULATED, seed=seed), seed + 100) == {"loss": True}


@pytest.mark.parametrize(("sample", "factor"), [(EXACT, 0.999), (SIMULATED, 0.5), (SIMULATED, 2)])
def test_a_smaller_edit_fails_too(sample, factor):
    design = design_of(*sample)
    assert verdicts(replace(design, loss=scaled(design.loss, factor))) == {"loss": False}


def test_a_wide_interval_does_not_excuse_its_value():
    design = design_of(*SIMULATED)
    edited = replace(design.loss, value=1e-9, low=0.0)
    assert verdicts(replace(design, loss=edited)) == {"loss": False}


@pytest.mark.parametrize("key", ["loss", "frame_loss", "block_loss"])
def test_each_of_a_tools_losses_is_checked(key):
    design = stream_sample("sunshine")
    edited = replace(design, **{key: scaled(getattr(design, key), 0.9)})
    expected = {
        name: name != key.replace("_", " ") for name in ("loss", "frame loss", "block loss")
    }
    assert verdicts(edited) == expected


def test_a_formula_is_not_taken_on_trust():
    boastful = {"name": "boastful", "exact_loss": lambda *_: 1e-9, "loss_lower_bound": lambda *_: 0}
    designer.register(type("Boastful", (Forward,), boastful))
    assert verdicts(design_of("boastful", EXACT[1])) == {"loss": False}


def test_a_trace_is_replayed_or_its_absence_is_said(cli, tmp_path):
    (trace := tmp_path / "trace.txt").write_text("0000000011100001" * 200)
    design = design_of("forward", {"T": 3, "N": 1}, trace=str(trace), hops=1)
    assert verdicts(design) == {"loss": True}
    assert verdicts(replace(design, loss=scaled(design.loss, 0.99))) == {"loss": False}
    design.save(path := tmp_path / "design.json")
    trace.unlink()
    outcome = cli("verify", path)
    assert (outcome.status, "skip loss" in outcome.out) == (0, True)
    assert outcome.out.endswith("Verified, except for the loss.\n")


def test_a_model_that_flatters_its_codec_fails(cli, tmp_path):
    def lost(self, code, erased):
        return Forward().lost(code._replace(N=(code.N[0] + 1, code.N[1])), erased)

    designer.register(type("Flattering", (Forward,), {"name": "flattering", "lost": lost}))
    request = designer.Request(T=5, N=(1, 1), payload=4)
    designer.evaluate("flattering", request, loss=False).save(path := tmp_path / "design.json")
    failed = [check for check in cli("verify --json", path).json["checks"] if not check["passed"]]
    assert [check["name"] for check in failed] == ["model"]
