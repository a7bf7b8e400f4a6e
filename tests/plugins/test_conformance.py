"""The checks pass sound schemes, and catch each way of being unsound."""

import subprocess
import sys

import numpy as np
import pytest

import designer
from designer.channels.models import GilbertElliott, Iid
from designer.scheme import Chain, Code, HopFormat, Parameter, Scheme, Sizes, Tuned, WindowRule
from designer.testing import assert_conforms
from designer.verify.conformance import check_scheme
from designer.verify.conformance.losses import true_loss
from support import BUILT_IN


def failures(name="repeat"):
    return {check.name: check for check in check_scheme(name).failures}


def as_mask(found):
    erased = np.zeros((len(found.erased), found.due + 1), bool)
    for row, slots in zip(erased, found.erased, strict=True):
        row[list(slots)] = True
    return erased


def code_of(check):
    return Code(*(check.code[field] for field in Code._fields))


def copies_lost(copies):
    """An erasure model for `copies(code)` consecutive copies, whatever the codec sends."""

    def lost(self, code, erased):
        rule = WindowRule((0, 1), range(copies(code)), copies(code) - 1)
        return rule.fires(erased)[: max(0, erased.shape[1] - code.T)]

    return lost


class Node:
    """A node made of one function."""

    def __init__(self, step):
        self.send = self.forward = self.receive = step


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_scheme_passes(name):
    assert_conforms(name)


@pytest.mark.thorough
def test_sound_plugin_passes_on_the_command_line(cli, variant):
    variant()
    result = cli("plugin check repeat --json --seed 5")
    assert (result.status, result.json["passed"], result.json["unverified"]) == (0, True, False)
    ran = {check["name"] for check in result.json["checks"] if check["status"] == "passed"}
    assert ran >= {"sizes", "guarantee", "model", "healing", "causality", "loss", "export"}


@pytest.mark.thorough
def test_sample_holds_the_edges_and_every_hop_count(variant, sound):
    seen = set()

    def lost(self, code, erased):
        seen.add((code.T, code.N))
        return sound.lost(code, erased)

    variant(hops=range(1, 17), lost=lost, codec=Scheme.codec, exact_loss=Scheme.exact_loss)
    assert not failures()
    assert {len(N) for _, N in seen} == set(range(1, 17))
    assert {(0, (0, 0)), (2, (0, 0)), (2, (1, 1)), (3, (0, 3))} <= seen


@pytest.mark.thorough
def test_scheme_with_only_long_codes_is_still_sampled(variant):
    variant(parameters=(Parameter("x", "", lambda code: range(code.T == 30)),), codec=Scheme.codec)
    report = check_scheme("repeat")
    assert not report.failures
    assert "T up to 30" in report.checks[0].detail


def test_scheme_with_no_code_fails(variant):
    variant(parameters=(Parameter("x", "", lambda code: range(0)),))
    assert list(failures()) == ["codes"]


def test_overstated_rate_is_caught_by_packet_lengths(variant):
    variant(sizes=lambda self, code: Sizes(1, (max(1, sum(code.N)),) * 2, (0, 0), 2))
    assert "bytes, but `sizes` gives" in failures()["sizes"].detail


@pytest.mark.thorough
def test_overstated_rate_is_caught_without_a_codec(variant):
    variant(sizes=lambda self, code: Sizes(1, (1, 1), (0, 0), 2), codec=Scheme.codec)
    found = failures()
    assert list(found) == ["sizes"]
    assert "a rate of 1.0000" in found["sizes"].detail


@pytest.mark.thorough
def test_broken_guarantee_is_caught_with_an_admissible_pattern(variant, sound):
    def weaker(code):
        return code._replace(N=(code.N[0], max(0, code.N[1] - 1)))

    variant(codec=lambda self, code, layout: sound.codec(weaker(code), layout))
    check = failures()["guarantee"]
    assert tuple(map(len, check.counterexample.erased)) == check.code["N"]


def test_understated_loss_is_caught_with_a_pattern_that_shows_it(variant, sound):
    boastful = variant(lost=copies_lost(lambda code: code.T + 1), exact_loss=Scheme.exact_loss)
    found = failures()
    code, pattern = code_of(found["model"]), found["model"].counterexample
    assert sound.lost(code, as_mask(pattern))[pattern.message]
    assert not boastful().lost(code, as_mask(pattern))[pattern.message]
    assert as_mask(pattern).sum() == sum(code.N) + 1


@pytest.mark.thorough
def test_overstated_loss_is_caught(variant, sound):
    def lost(self, code, erased):
        crowded = WindowRule((0,), range(code.T + 1), code.N[0]).fires(erased)
        return sound.lost(code, erased) | crowded[: max(0, erased.shape[1] - code.T)]

    variant(lost=lost, exact_loss=Scheme.exact_loss)
    assert "delivers a message that `lost` counts as lost" in failures()["model"].detail


@pytest.mark.thorough
def test_wrong_bytes_are_caught(variant, sound):
    def codec(self, code, layout):
        source, relays, honest = sound.codec(code, layout)
        guessing = Node(lambda packet: honest.receive(packet) or bytes(layout.payload_bytes))
        return Chain(source, relays, guessing)

    variant(codec=codec)
    assert failures()["model"].counterexample.wrong_bytes


def test_stream_that_never_recovers_is_caught(variant, sound):
    variant(
        lost=lambda self, code, erased: np.logical_or.accumulate(sound.lost(code, erased)),
        codec=Scheme.codec,
        exact_loss=Scheme.exact_loss,
    )
    assert list(failures()) == ["healing"]


@pytest.mark.thorough
@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_exact_loss_that_is_a_fifth_off_is_caught(variant, sound, factor):
    def exact_loss(self, code, links):
        value = sound.exact_loss(code, links)
        return value and value * factor

    variant(exact_loss=exact_loss, codec=Scheme.codec)
    found = failures()
    assert list(found) == ["loss"]
    assert found["loss"].detail.startswith("`exact_loss` gives")


def test_formula_that_ignores_bursts_is_caught(variant):
    def exact_loss(self, code, links):
        return links.exact([WindowRule((0, 1), range(1), 0)]) ** (sum(code.N) + 1)

    variant(exact_loss=exact_loss, loss_lower_bound=lambda *_: 0.0, codec=Scheme.codec)
    assert " on ge:" in failures()["loss"].detail


def every_copy(code):
    return [WindowRule((0, 1), range(sum(code.N) + 1), sum(code.N))]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("bound", "where"),
    [
        (lambda code, links: 1.5 * links.at_least(every_copy(code)), "iid:"),
        (lambda code, links: max(1e-9, links.at_least(every_copy(code))), "iid:0%"),
        (lambda code, links: links.at_least(every_copy(code)) * 1.001, "trace:"),
    ],
    ids=["too high", "too high on clean hops", "a hair too high"],
)
def test_unsound_bound_is_caught(variant, bound, where):
    variant(
        loss_lower_bound=lambda self, code, links: bound(code, links),
        exact_loss=Scheme.exact_loss,
        codec=Scheme.codec,
    )
    found = failures()
    assert list(found) == ["loss"]
    assert found["loss"].detail.startswith("`loss_lower_bound` gives")
    assert f" on {where}" in found["loss"].detail


@pytest.mark.parametrize(
    ("channel", "truth"),
    [
        (Iid(0.3), 0.3**3),
        (Iid(0.02), 0.02**3),
        (GilbertElliott(0.01, 0.3), 0.01 / 0.31 * 0.7**2),
    ],
)
def test_simulation_does_not_miss_the_truth_by_chance(sound, channel, truth):
    code = Code(2, (2,), {})
    for seed in range(150):
        rng = np.random.default_rng(seed)
        low, high = true_loss(lambda erased: sound.lost(code, erased), 2, [channel], rng)
        assert low <= truth <= high


def test_model_that_counts_on_a_packet_past_the_deadline_is_caught(variant):
    variant(
        lost=copies_lost(lambda code: sum(code.N) + 2),
        codec=Scheme.codec,
        exact_loss=Scheme.exact_loss,
    )
    assert "depends on slots after it is due" in failures()["causality"].detail


def test_relay_that_sends_a_packet_before_it_arrives_is_caught(variant):
    def lost(self, code, erased):
        rules = [WindowRule((hop,), range(code.T + 1), code.T) for hop in (0, 1)]
        return (rules[0].fires(erased) | rules[1].fires(erased))[: max(0, erased.shape[1] - code.T)]

    variant(lost=lost, codec=Scheme.codec, exact_loss=Scheme.exact_loss)
    found = failures()
    assert list(found) == ["causality"]
    erased = as_mask(found["causality"].counterexample)[
        :, found["causality"].counterexample.message :
    ]
    arrives, last_way_on = np.flatnonzero(~erased[0])[0], np.flatnonzero(~erased[1])[-1]
    assert last_way_on < arrives


@pytest.mark.thorough
def test_relay_that_peeks_at_the_source_is_caught(variant, sound):
    def codec(self, code, layout):
        source, _, destination = sound.codec(code, layout)
        sent = []

        def send(payload):
            sent.append(source.send(payload))
            return sent[-1]

        return Chain(Node(send), [Node(lambda packet: sent[-1])], destination)

    variant(codec=codec)
    assert "the codec delivers a message that no packets" in failures()["causality"].detail


@pytest.mark.thorough
@pytest.mark.parametrize("kept_in", ["the chain", "the module"])
def test_nodes_that_share_memory_are_caught(variant, sound, kept_in):
    module = {}

    def codec(self, code, layout):
        """Loses just what it should, but its packets carry nothing."""
        source, relays, destination = sound.codec(code, layout)
        shared = module if kept_in == "the module" else {}
        sending, receiving = iter(range(10**9)), iter(range(-code.T, 10**9))

        def send(payload):
            shared[next(sending)] = payload
            return source.send(bytes(len(payload)))

        def receive(packet):
            message = shared.get(next(receiving))
            return destination.receive(packet) and message

        return Chain(Node(send), relays, Node(receive))

    variant(codec=codec)
    found = failures()
    assert "model" not in found
    assert "nodes may share nothing but packets" in found["causality"].detail


@pytest.mark.thorough
def test_unsound_rate_bound_is_caught(variant):
    variant(
        parameters=(Tuned("k", "", range(1, 50), lambda code, budget: [1]),),
        sizes=lambda self, code: Sizes(
            code.params["k"], (code.params["k"] * (sum(code.N) + 1) + 1,) * 2, (0, 0), 2
        ),
        rate_upper_bound=lambda self, code: 0.9 / (sum(code.N) + 1),
        codec=Scheme.codec,
    )
    found = failures()
    assert list(found) == ["rate bound"]
    assert found["rate bound"].code["params"]["k"] == 10  # 10/11 is the first over 0.9


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("check", "hook", "says"),
    [
        ("delay", lambda self, code: max(code.N), "not between sum(N) and T"),
        ("delay", lambda self, code: code.T, "the search would miss this code"),
        ("survives", lambda self, code, bursts: max(bursts) <= sum(code.N), "gives True"),
        ("survives", lambda self, code, bursts: False, "gives False"),
        ("redundant", lambda self, code, hints: sum(code.N) == 2, "skips this code"),
        ("starts", lambda self, k, N, T: [(T, N)], "must give a Code"),
    ],
)
def test_false_word_to_the_search_is_caught(variant, check, hook, says):
    variant(**{check: hook}, codec=Scheme.codec, loss_lower_bound=lambda *_: 0.0)
    found = failures()
    assert list(found) == [check]
    assert says in found[check].detail


@pytest.mark.thorough
def test_true_word_to_the_search_passes(variant):
    variant(
        delay=lambda self, code: sum(code.N),
        survives=lambda self, code, bursts: sum(bursts) <= sum(code.N),
        redundant=lambda self, code, hints: hints.spread(sum(code.N)) != code.N,
        codec=Scheme.codec,
    )
    statuses = {check.name: check.status for check in check_scheme("repeat").checks}
    assert {statuses[name] for name in ("delay", "survives", "redundant")} == {"passed"}


@pytest.mark.thorough
def test_design_that_does_not_load_again_is_caught(variant):
    calls = iter(range(10**9))
    variant(
        wire_format=lambda self, code: [HopFormat("x", "", numbers={"salt": next(calls)})] * 2,
    )
    assert "does not load: it is inconsistent: code.hops[0]" in failures()["export"].detail


def test_exception_is_a_failure_that_names_its_line(cli, variant):
    def lost(self, code, erased):
        print("debugging")
        raise KeyError("oops")

    variant(lost=lost, __module__=__name__)
    result = cli("plugin check repeat --json")
    details = {check["name"]: check["detail"] for check in result.json["checks"]}
    assert (result.status, result.json["passed"]) == (1, False)
    line = lost.__code__.co_firstlineno + 2
    assert details["model"] == f"KeyError: 'oops' (test_conformance.py, line {line}, in `lost`)"


@pytest.mark.thorough
def test_failure_shows_the_code_and_the_pattern(cli, variant):
    scheme = variant(lost=copies_lost(lambda code: code.T + 1), exact_loss=Scheme.exact_loss)
    result = cli("plugin check repeat")
    with pytest.raises(AssertionError) as raised:
        assert_conforms(scheme)
    assert result.status == 1
    assert max(map(len, result.out.splitlines())) <= 80
    for text in result.out, str(raised.value):
        assert "FAIL model" in text
        assert "code: T=2, N=0,0" in text
        assert "x: erased. Message 0 (^) is due in slot 2" in text
        assert "repeat fails: guarantee, model." in text


@pytest.mark.thorough
def test_scheme_without_a_codec_passes_as_unverified(cli, variant):
    variant(codec=Scheme.codec)
    report = cli("plugin check repeat --json").json
    assert (report["passed"], report["unverified"]) == (True, True)
    assert {c["name"]: c["status"] for c in report["checks"]}["model"] == "skipped"
    with pytest.warns(designer.DesignerWarning, match="unverified: it has no codec"):
        assert_conforms("repeat")


def test_class_under_a_taken_name_is_refused_and_not_mistaken_for_its_owner(sound, variant):
    variant()
    with pytest.raises(designer.InputError, match="'repeat' is taken by"):
        assert_conforms(type("Impostor", (type(sound),), {}))


def test_class_under_a_built_in_name_is_the_one_that_is_checked(sound):
    unsound = type("Mine", (type(sound),), {"name": "forward", "lost": copies_lost(lambda _: 1)})
    with (
        pytest.warns(designer.DesignerWarning, match="replaces the built-in"),
        pytest.raises(AssertionError, match="forward fails: guarantee"),
    ):
        assert_conforms(unsound)


def test_unknown_scheme_is_bad_input(cli):
    result = cli("plugin check forwrd")
    assert (result.status, result.out) == (2, "")
    assert "Did you mean forward?" in result.err


@pytest.mark.thorough
def test_testing_module_does_not_need_pytest():
    script = "import sys; sys.modules['pytest'] = None; import designer.testing"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
