"""A plugin that raises, in whichever hook, is named and does not take the rest down."""

import pytest

from designer.scheme import Parameter, Scheme, Tuned

SEARCH = "recommend --T 3 --loss 20% --objective loss --scheme repeat --scheme symbol-wise --json"


def boom(*_):
    raise RuntimeError("boom")


def tuned(shortlist):
    return (Tuned("k", "", range(1, 3), shortlist),)


HOOKS = ("sizes", "exact_loss", "loss_lower_bound", "published", "survives", "delay", "redundant")
FAULTS = {
    **{hook: {hook: boom} for hook in HOOKS},
    "lost": {"lost": boom, "exact_loss": Scheme.exact_loss},
    "values": {"parameters": (Parameter("j", "", boom),)},
    "shortlist": {"parameters": tuned(boom)},
    "rate_upper_bound": {"parameters": tuned(lambda *_: [1]), "rate_upper_bound": boom},
}


def assert_left_out(result, cause):
    assert result.status == 0
    assert [design["scheme"] for design in result.json["alternatives"]] == ["symbol-wise"]
    assert not result.json["search"]["optimal"]
    (warning,) = result.err.splitlines()
    assert warning.startswith("warning: plugin 'repeat' failed")
    assert cause in warning


@pytest.mark.thorough
@pytest.mark.parametrize("fault", FAULTS)
def test_recommend_leaves_it_out(cli, variant, fault):
    variant(**FAULTS[fault])
    assert_left_out(cli(SEARCH), "RuntimeError: boom")


@pytest.mark.parametrize("fault", ["starts", "sizes", "exact_loss"])
def test_sampled_search_leaves_it_out(cli, variant, fault):
    variant(**{fault: boom})
    assert_left_out(cli(SEARCH, "--sampler", "nsga2", "--trials", 12), "RuntimeError: boom")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"sizes": lambda *_: exit(4)}, "SystemExit: 4"),
        ({"sizes": lambda *_: None}, "`sizes` must give `Sizes`, not NoneType"),
        ({"exact_loss": lambda *_: -0.5}, "between 0 and 1"),
        ({"lost": lambda self, code, erased: erased[0, :1]}, "`lost` must give"),
    ],
)
def test_recommend_leaves_out_one_that_breaks_the_contract(cli, variant, fault, cause):
    variant(**fault)
    assert_left_out(cli(SEARCH), cause)


def test_winner_that_raises_only_on_bursty_hops_keeps_its_place(cli, variant, sound):
    def exact_loss(self, code, links):
        return sound.exact_loss(code, links) if links.iid_losses else boom()

    variant(exact_loss=exact_loss)
    result = cli("recommend --T 3 --loss 20% --objective loss --scheme repeat --json")
    assert (result.status, result.json["best"]["scheme"]) == (0, "repeat")
    assert "plugin 'repeat' failed" in result.err


@pytest.mark.parametrize(
    "fault", sorted(FAULTS.keys() - {"delay", "redundant", "loss_lower_bound"})
)
def test_evaluate_names_it(cli, variant, fault):
    variant(**FAULTS[fault])
    result = cli("evaluate repeat --T 3 --N 1,1")
    assert (result.status, result.out) == (2, "")
    assert result.err == "error: plugin 'repeat' failed: RuntimeError: boom.\n"


def test_saving_names_it_and_writes_nothing(cli, variant, tmp_path):
    variant(wire_format=boom)
    result = cli("evaluate repeat --T 3 --N 1,1 --out", tmp_path / "design.json")
    assert result.status == 2
    assert "plugin 'repeat' failed: RuntimeError: boom" in result.err
    assert not list(tmp_path.iterdir())


def test_verify_and_simulate_name_a_codec_that_raises(cli, variant, tmp_path):
    variant(codec=boom)
    cli("evaluate repeat --T 3 --N 1,1 --out", file := tmp_path / "design.json")
    verified, simulated = cli("verify", file), cli("simulate", file)
    assert (verified.status, simulated.status) == (1, 2)
    for text in " ".join(verified.out.split()), simulated.err:
        assert "the codec of 'repeat' failed: RuntimeError: boom" in text
