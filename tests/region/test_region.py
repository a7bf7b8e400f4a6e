import itertools

import numpy as np
import pytest

import designer
from designer import InputError, Request
from designer.region import region
from designer.region.trial import failures
from designer.verify import patterns
from support import pattern

EXAMPLE = Request(T=7, N=(3, 2, 4))


def test_the_example_of_subset_section_viii(cli):
    found = cli("region --T 7 --N 3,2,4 --json").json
    assert found["bounds"] == pytest.approx({"R1": 1 / 4, "R2": 1 / 2, "sum": 1 / 3})
    assert [3 / 26, 6 / 26] in [p["rates"] for p in found["points"] if p["scheme"] == "subset"]


@pytest.mark.parametrize(
    ("T", "N"), [(7, (3, 2, 4)), (7, (2, 3, 4)), (10, (1, 4, 2)), (4, (0, 0, 4))]
)
def test_every_point_obeys_the_bounds_that_bind_it(T, N):
    found = region(Request(T=T, N=N))
    for point in found.points:
        R1, R2 = point["rates"]
        assert found.bounds["R1"] + 1e-12 >= R1
        assert found.bounds["R2"] + 1e-12 >= R2
        assert point["adapts"] or found.bounds["sum"] + 1e-12 >= R1 + R2
    for curve in found.curves:
        reached = [p["rates"] for p in found.points if p["scheme"] == curve["scheme"]]
        assert all(pytest.approx(corner) in reached for corner in curve["corners"])


def test_the_best_mix_beats_the_sum_bound_with_real_bytes():
    mix = region(Request(T=7, N=(3, 2, 4), max_bytes=300, overhead=8), rates="0.12,0.24").mix
    assert mix.meets
    assert sum(mix.rates) > 1 / 3
    assert max(mix.link_bytes) <= 300
    sources, relay, _ = mix.codec()
    packets = [s.send(bytes(d.payload_bytes)) for s, d in zip(sources, mix.designs, strict=True)]
    with pytest.raises(InputError, match="bytes"):
        relay.forward(packets[0], b"short")
    assert tuple(len(p) + 8 for p in (*packets, relay.forward(*packets))) == mix.link_bytes
    hard = patterns.packed(7, EXAMPLE.N, np.random.default_rng(0))
    assert failures(mix, np.hstack(list(itertools.islice(hard, 30)))) == 0
    assert failures(mix, pattern(40, range(10, 20), [], [])) > 0


@pytest.mark.thorough
def test_rates_out_of_reach_exit_with_1_and_still_plot(cli, tmp_path):
    outcome = cli("region --T 7 --N 3,2,4 --max-bytes 99 --rates .3,.3 --plot", tmp_path / "r.svg")
    assert outcome.status == 1
    assert "no mix reaches" in outcome.err
    assert "<svg" in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize(("base", "shares"), [("forward", False), ("symbol-wise", True)])
def test_a_plugin_that_does_not_say_whether_it_falls_silent_is_tried(base, shares):
    silent = {"name": "quiet", "passes_erasures_on": lambda self, code: None}
    designer.register(type("Quiet", (type(designer.schemes()[base]),), silent))
    found = region(Request(T=5, N=(1, 1, 1)))
    assert ("quiet" in [curve["scheme"] for curve in found.curves]) == shares
