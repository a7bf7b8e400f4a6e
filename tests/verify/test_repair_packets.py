"""`verify` and the runner on codes with several packets in a slot, and with no guarantee."""

from dataclasses import replace

import numpy as np
import pytest

from designer.design.runner import Stream
from designer.verify import guarantee
from designer.verify.guarantee import Examiner
from export.stream_samples import stream_sample


@pytest.fixture(autouse=True)
def _brief_verification(monkeypatch):
    monkeypatch.setattr(guarantee, "_EFFORT", guarantee._EFFORT / 200)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["recode", "block-decode", "sliding", "srt"])
def test_a_true_file_passes_and_claims_no_guarantee(cli, tmp_path, name):
    stream_sample(name).save(path := tmp_path / "design.json")
    verdict = cli("verify --json", path).json
    details = {check["name"]: check["detail"] for check in verdict["checks"] if check["checked"]}
    assert (verdict["passed"], verdict["method"]) == (True, None)
    assert details["guarantee"].startswith("this scheme gives none")
    assert details.keys() >= {"lone bursts", "packets", "model", "healing", "loss"}


def test_a_burst_one_packet_too_long_fails_and_is_drawn_by_packet():
    design = stream_sample("block")
    assert design.longest_burst == (2,)
    checks = Examiner(replace(design, longest_burst=(3,))).examine(design.N).checks
    found = next(check for check in checks if check.name == "lone bursts").counterexample
    (first, *_, last), stream = found.erased[0], Stream(design)
    assert last - first == 2
    erased = np.isin(np.arange(*stream.runner.packets_in(found.due + 1)), found.erased[0])
    assert stream.feed_packets([erased], found.due + 1)[found.message]
    assert found.drawn().count("x") == 3


def test_a_stream_loses_the_same_however_it_is_cut_into_stretches():
    design, slots = stream_sample("block-decode"), 200
    whole, rng = Stream(design), np.random.default_rng(0)
    erased = [rng.random(count) < 0.25 for count in whole.runner.packets_in(slots)]
    expected = whole.feed_packets(erased, slots)
    pieces, failed = Stream(design), []
    for length in 1, 6, 0, 93, 100:
        counts = pieces.runner.packets_in(length)
        failed += [
            pieces.feed_packets([e[:n] for e, n in zip(erased, counts, strict=True)], length)
        ]
        erased = [row[count:] for row, count in zip(erased, counts, strict=True)]
    assert 0 < expected.sum() < len(expected)
    assert np.array_equal(np.concatenate(failed), expected)
