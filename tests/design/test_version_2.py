"""Design files with repair packets, linear descriptions, framing and tools."""

import cProfile
import json
import pstats
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import designer
from designer.design.file.schema import json_schema
from designer.output.export import exported
from export.samples import SAMPLES, file_of
from export.stream_samples import STREAM_SAMPLES, stream_file, stream_sample, stream_text

VALIDATOR = Draft202012Validator(json_schema())
FROZEN = Path(__file__).parents[1] / "frozen" / "v1"


def reloaded(design, form, tmp_path):
    (tmp_path / "design").write_text(exported(design, form))
    return designer.load(tmp_path / "design")


@pytest.mark.thorough
def test_a_design_gets_the_oldest_version_that_can_hold_it():
    assert {file_of(name)["format_version"] for name in SAMPLES} == {1}
    reworded = {"udpspeeder", "srt", "sunshine"}  # pasted in other words than ours
    for name in STREAM_SAMPLES:
        assert stream_file(name)["format_version"] == (3 if name in reworded else 2)


@pytest.mark.parametrize(("T", "version"), [(500, 1), (501, 2)])
def test_a_long_budget_alone_needs_version_2(tmp_path, T, version):
    request = designer.Request(T=3, N=1, hops=1, payload=2)
    design = designer.evaluate("forward", request, loss=False)
    design.request["T"] = T
    assert json.loads(exported(design, "json"))["format_version"] == version
    assert reloaded(design, "json", tmp_path) == design


@pytest.mark.thorough
@pytest.mark.parametrize("name", STREAM_SAMPLES)
def test_json_and_toml_load_again_with_their_vectors(tmp_path, name):
    assert list(VALIDATOR.iter_errors(stream_file(name) | {"vectors": None})) == []
    for form in "json", "toml":
        (tmp_path / "design").write_text(stream_text(name, form))
        assert designer.load(tmp_path / "design") == stream_sample(name)


@pytest.mark.parametrize("name", STREAM_SAMPLES)
def test_vectors_show_a_repair_a_loss_and_the_recovery(name):
    file = stream_file(name)
    vectors, T = file["vectors"], file["T"]
    due = list(zip(vectors["outputs"][T:], vectors["payloads"], strict=False))
    assert all(output in ("", payload) for output, payload in due)
    assert "" in vectors["outputs"][T:]
    assert vectors["outputs"][-1]
    assert all(vectors["erased"])


def test_a_version_1_request_stays_as_it_was_through_toml(tmp_path):
    design = designer.load(FROZEN / "subset.json")
    stored = json.loads((FROZEN / "subset.json").read_text())["request"]
    assert reloaded(design, "toml", tmp_path).request == stored


def test_a_digest_for_only_some_hops_survives_toml(tmp_path):
    (trace := tmp_path / "trace.txt").write_text("0001" * 500)
    request = designer.Request(T=3, N=(1, 1), channel=[f"trace:{trace}", "iid:1%"], payload=2)
    design = designer.evaluate("forward", request, loss=False)
    assert design.request["trace_sha256"][1] is None
    assert reloaded(design, "toml", tmp_path) == design


@pytest.mark.parametrize(
    ("name", "changes", "says"),
    [
        ("block", {"repair": "inside"}, "repair is inside"),
        ("block", {"mean_bytes": 20.0}, "mean_bytes is 20.0"),
        ("block", {"mean_bytes": None}, "mean_bytes is None"),
        ("block", {"extra": 0.01}, "extra is 0.01"),
        ("block", {"wire_bitrate": 1.0}, "wire_bitrate is 1.0"),
        ("block", {"wire_bitrate": None}, "wire_bitrate is None"),
        ("block", {"framing": 0}, "framing is 0"),
        ("block", {"framing": 999}, "framing is more than overhead"),
        ("block", {"setting": "-f 1:1"}, "setting is -f 1:1"),
        ("block", {"longest_burst.0": 3}, "longest_burst is [3]"),
        ("block", {"code.schedules.0.counts.0": 2}, "code.schedules[0].counts[0]"),
        ("block", {"code.schedules": ...}, "code.schedules is None"),
        ("block", {"code.linear": False}, "code.linear"),
        ("block", {"block_loss.value": 0.9}, "block_loss.value lies outside"),
        ("block", {"block_loss.high": 0.9}, "block_loss is exact, but has an interval"),
        ("block", {"format_version": 1}, "version 1 cannot hold repair packets"),
        ("block", {"extra": ...}, "damaged at 'extra'"),
        ("block", {"request.pps": "0"}, "request describes no stream"),
        ("block", {"request.bitrate": "1M", "request.payload": None}, "no payload"),
        ("block", {"request.trace_sha256": [None, None]}, "another number of hops"),
        ("block", {"vectors.packets.0.7": "00"}, "vectors.packets[0][7]"),
        ("block", {"vectors.packets.0.7": ...}, "not as many packets"),
        ("recode", {"code.hops.1.numbers.seed": 12345}, "code.hops[1].numbers.seed"),
        ("recode", {"code.N": [1, 0], "N": [1, 0]}, "has no code with"),
        ("recode", {"format_version": 1}, "version 1 cannot hold a linear description"),
        ("forward-framed", {"format_version": 1}, "version 1 cannot hold framing"),
        ("udpspeeder", {"setting": "-f 3:9 --mode 1"}, "setting is -f 3:9"),
        ("udpspeeder", {"setting": None}, "setting is None"),
        ("sunshine", {"request.fps": None}, "has no frames"),
    ],
)
def test_each_new_figure_is_held_to_the_code(edited, name, changes, says):
    with pytest.raises(designer.InputError) as raised:
        designer.load(edited(changes, name))
    assert says in str(raised.value)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("forward-framed", {"T": 10_000, "code.T": 10_000}),
        ("recode", {"T": 10_000, "code.T": 10_000}),
        ("recode", {"params.window": 10**9}),
        ("block", {"params.k": 10**9}),
        ("block", {"params.k": 10_000, "params.m": 250, "params.depth": 1}),
        ("block", {"symbol_elements": 2**23}),
        ("block", {"code.schedules.0.counts": [1] * 200_000}),
        ("block", {"vectors.payloads": [""] * 100_000}),
        ("grid", {"params.cols": 10**6, "params.rows": 10**6}),
    ],
)
def test_a_hostile_size_is_refused_before_any_work(edited, name, changes):
    path, refusal = edited(changes, name), r"is (damaged|inconsistent)"
    with cProfile.Profile() as work, pytest.raises(designer.InputError, match=refusal):
        designer.load(path)
    assert pstats.Stats(work).total_calls < 5_000_000
