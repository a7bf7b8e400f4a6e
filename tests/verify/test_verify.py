import itertools
import json

import galois
import numpy as np
import pytest

import designer
from designer.coding import galois_field, generator_matrix
from designer.design.runner import Stream
from designer.scheme import Chain
from designer.verify import patterns
from designer.verify.exhaustive import every_pattern
from designer.verify.guarantee import Examiner
from designer.verify.matrices import mds_flaw
from designer_schemes.forward import Forward
from support import WITH_GUARANTEE, pattern, sizes_only


@pytest.fixture
def saved(tmp_path):
    def save(design, edit=lambda document: None):
        path = tmp_path / "design.json"
        design.save(path)
        document = json.loads(path.read_text())
        edit(document)
        path.write_text(json.dumps(document))
        return path

    return save


def admissible(row, T, N):
    return np.convolve(row, np.ones(T + 1, int)).max() <= N


@pytest.mark.thorough
@pytest.mark.parametrize("name", WITH_GUARANTEE)
def test_a_small_design_is_verified_exhaustively(cli, saved, name):
    outcome = cli("verify --json", saved(sizes_only(name, 3, (1, 2), payload=12)))
    windows = list(itertools.product((0, 1), repeat=7))
    counts = [sum(admissible(window, 3, N) for window in windows) for N in (1, 2)]
    assert (outcome.status, outcome.json["passed"]) == (0, True)
    assert (outcome.json["method"], outcome.json["patterns"]) == ("exhaustive", np.prod(counts))


@pytest.mark.parametrize(
    ("T", "N"), [(0, (0,)), (2, (1, 1)), (3, (2, 0, 1)), (4, (4,)), (4, (1, 3))]
)
def test_the_exhaustive_stream_is_admissible_and_misses_nothing(T, N):
    stream, count = every_pattern(T, N, 10**6)
    assert all(admissible(row, T, tolerated) for row, tolerated in zip(stream, N, strict=True))
    windows = np.lib.stride_tricks.sliding_window_view(stream, 2 * T + 1, axis=1)
    assert len({window.tobytes() for window in windows.swapaxes(0, 1)}) == count


@pytest.mark.parametrize("kind", patterns.ADVERSARIES)
def test_adversaries_are_admissible_and_use_up_the_guarantee(kind):
    made = patterns.ADVERSARIES[kind](9, (2, 0, 4), np.random.default_rng(0))
    stream = np.hstack(list(itertools.islice(made, 30)))
    assert [np.convolve(row, np.ones(10, int)).max() for row in stream] == [2, 0, 4]


@pytest.mark.thorough
@pytest.mark.parametrize("name", WITH_GUARANTEE)
@pytest.mark.parametrize("T", [3, 14])
def test_a_raised_N_fails_with_a_pattern_that_really_loses(cli, saved, name, T):
    design = sizes_only(name, T, (1, 2), payload=200, max_bytes=5000)
    path = saved(design, lambda document: document.update(N=[2, 2]))
    outcome = cli("verify --json", path)
    assert outcome.status == 1
    found = next(c for c in outcome.json["checks"] if c["name"] == "guarantee")["counterexample"]
    erased = pattern(found["due"] + 1, *found["erased"])
    assert admissible(erased[0], T, 2)
    assert admissible(erased[1], T, 2)
    assert Stream(design).feed(erased)[found["message"]]


def test_a_failure_is_drawn(cli, saved):
    path = saved(sizes_only("forward", 3, 1), lambda document: document.update(N=[2]))
    drawn = cli("verify", path).out
    assert [line.count("x") for line in drawn.splitlines() if line.startswith("hop 1")] == [2]
    assert "Verification failed." in drawn


@pytest.mark.thorough
@pytest.mark.parametrize(("entry", "words"), [(0, "not MDS"), (77, "generator[1][5]")])
def test_a_damaged_matrix_fails(cli, saved, entry, words):
    def damage(document):
        document["code"]["matrices"][0]["generator"][1][5] = entry

    outcome = cli("verify --json", saved(sizes_only("forward", 5, 3, field=256, payload=3), damage))
    assert outcome.status == 1
    assert any(words in check["detail"] for check in outcome.json["checks"] if not check["passed"])


@pytest.mark.thorough
def test_the_mds_check_agrees_with_the_rank_of_every_column_set():
    rng, GF, verdicts = np.random.default_rng(0), galois.GF(16), set()
    for trial in range(40):
        matrix = generator_matrix(galois_field(16), 6, 3)
        matrix[rng.integers(3), 3 + rng.integers(3)] ^= trial % 16
        sets = itertools.combinations(range(6), 3)
        is_mds = all(np.linalg.matrix_rank(GF(matrix[:, columns])) == 3 for columns in sets)
        assert (mds_flaw(matrix.tolist(), 6, 3, 16) is None) == is_mds
        verdicts.add(is_mds)
    assert verdicts == {True, False}


@pytest.mark.thorough
def test_bursts_are_checked_together(cli, saved):
    design = sizes_only(
        "staggered", 8, (1, 0), {"relay": "forward", "k": 1, "period": 8}, payload=4
    )
    assert design.longest_burst == (8, 8)
    assert cli("verify --survive-burst 8,0", saved(design)).status == 0
    assert cli("verify --survive-burst 1,1", saved(design)).status == 1
    asked = designer.recommend(designer.Request(T=8, N="0,0", survive_burst="3,3", payload=4)).best
    checks = cli("verify --json", saved(asked)).json["checks"]
    assert ("bursts", True) in [(check["name"], check["passed"]) for check in checks]


class Garbling(Forward):
    """Returns zeros in place of one message in fifty."""

    name = "garbling"

    def codec(self, code, layout):
        source, relays, inner = super().codec(code, layout)
        slots = itertools.count()

        class Destination:
            def receive(self, packet):
                message = inner.receive(packet)
                return bytes(len(message)) if message and next(slots) % 50 == 49 else message

        return Chain(source, relays, Destination())


def test_wrong_bytes_are_caught_by_verify_and_simulate(cli, saved):
    designer.register(Garbling)
    design = sizes_only("garbling", 4, (1, 1), payload=9)
    assert Examiner(design).examine(design.N).checks[0].counterexample.wrong_bytes
    outcome = cli("simulate --json --loss 0 --messages 500", saved(design))
    assert (outcome.status, outcome.json["wrong"], outcome.json["lost"]) == (1, 10, 0)
