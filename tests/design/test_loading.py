import codecs
import json
import sys

import pytest

import designer
from designer.output.export import exported
from designer.plugins import registry
from designer.support.limits import MAX_DESIGN_BYTES
from export.samples import Bare, Claims, file_of, plugin_design, sample, text_of


def refusal(path):
    with pytest.raises(designer.InputError) as caught:
        designer.load(path)
    message = str(caught.value)
    assert message.count(str(path)) == 1
    assert "\n" not in message
    assert len(message) < len(str(path)) + 250
    return message


@pytest.mark.parametrize("form", ["json", "toml"])
@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [
        (codecs.BOM_UTF8, "utf-8", "\n"),
        (b"", "utf-8", "\r\n"),
        (b"", "utf-8", "\r"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (b"", "utf-16-le", "\n"),
        (codecs.BOM_UTF32_LE, "utf-32-le", "\n"),
    ],
)
def test_saved_again_by_an_editor(tmp_path, form, mark, encoding, line_end):
    text = text_of("subset", form).replace("\n", line_end)
    (tmp_path / "design").write_bytes(mark + text.encode(encoding))
    assert designer.load(tmp_path / "design") == sample("subset")


def test_saved_again_by_another_json_library(tmp_path):
    """Keys sorted, 1.0 written as 1, and floats cut to 15 digits."""

    def shortened(text):
        return json.loads(f"{float(text):.15g}")

    for name in "staggered-decode", "forward-T0", "ladder":
        content = json.loads(text_of(name, "json"), parse_float=shortened)
        (tmp_path / "design.json").write_text(json.dumps(content, sort_keys=True, indent="\t"))
        loaded = designer.load(tmp_path / "design.json")
        assert json.loads(exported(loaded, "json"))["code"] == file_of(name)["code"]


def test_added_keys_and_other_wording_are_ignored(edited):
    changes = {"note": "ours", "code.hops.0.later": 1, "code.packing": "", "code.hops.1.body": ""}
    assert designer.load(edited(changes)) == sample("subset")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ('{"format_version": 1, "scheme": "sub', "damaged or not JSON: Unterminated string"),
        ("#define DESIGN_T 6", "damaged or not JSON"),
        ("[1]", "not a design file"),
        ('{"scheme": "subset"}', "not a design file"),
        ('{"format_version": 4, "other": "keys"}', "newer format version 4; this designer reads"),
        ("format_version = 4", "newer format version 4"),
        ("format_version = 0x" + "f" * 5000, "newer format version"),
        ('{"format_version": ' + "9" * 4000 + "}", "newer format version"),
        ('{"format_version": ' + "9" * 5000 + "}", "a number is too long"),
        ("format_version = 1\nT = [", "damaged or not TOML"),
        ("format_version = 1\nscheme = 1979-05-27", "damaged at 'scheme'"),
        ('{"format_version": 1, "T": 3, "T": 4}', "the key 'T' twice"),
        ("[" * 100_000, "too deep"),
        ("format_version = 1\nT = " + "[" * 100_000, "too deep"),
        ("format_version = 1\n" + "a." * 100_000 + "a = 1", "more values than any design"),
        ('{"format_version": 1, "N": [' + "[]," * 2**21 + "[]]}", "more values than any design"),
    ],
    ids=lambda text: text[:30],
)
def test_text_that_is_no_design(tmp_path, text, words):
    (tmp_path / "design").write_text(text)
    assert words in refusal(tmp_path / "design")


def test_bytes_that_are_no_text(tmp_path):
    (tmp_path / "design").write_bytes(b"\x1f\x8b\x08\xff")
    assert "not Unicode text" in refusal(tmp_path / "design")


def test_file_over_the_limit(tmp_path):
    with open(tmp_path / "design", "wb") as file:
        file.truncate(MAX_DESIGN_BYTES + 1)
    assert "over the limit of 64 MiB" in refusal(tmp_path / "design")


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("format_version", 0),
        ("format_version", "1"),
        ("format_version", True),
        ("T", 501),
        ("T", "6"),
        ("N", [1] * 17),
        ("N.0", -1),
        ("k", 6.5),
        ("rate", float("nan")),
        ("hop_bytes.0", 2**20 + 1),
        ("field_size", 2**17),
        ("loss", ...),
        ("loss", 0.1),
        ("params.j", None),
        ("published.k", 10**400),
        ("request.seed", 2**64),
        ("code", ...),
        ("code.hops.1.numbers.width", 2**63),
        ("code.matrices.0.generator.0.0", "1"),
        ("vectors.payloads.0", "0g"),
        ("vectors.payloads.0", "00000\n"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damage_is_located(edited, place, value):
    assert f"is damaged at '{place}'" in refusal(edited({place: value}))


UNTRUE = [
    ({"N.0": 3}, "N is [3, 3], but the code gives [2, 3]"),
    ({"T": 5}, "T is 5, but the code gives 6"),
    ({"N.0": 3, "code.N.0": 3}, "k is 6, but the code gives 3"),
    ({"N": [9, 9], "code.N": [9, 9]}, "has no code with its params"),
    ({"code.N": [2]}, "has no code with its params"),
    ({"code.T": 500, "code.N": [250, 200]}, "field_size 8 is not a power of two that holds"),
    ({"params.j": 2}, "has no code with its params"),
    ({"params.j": "many"}, "params.j takes"),
    ({"params.other": 1}, "has no parameter 'other'"),
    ({"params": {}}, "has no code with its params"),
    ({"field_size": 12}, "not a power of two"),
    ({"payload_bytes": 99}, "payload_bytes is 99, but the code holds"),
    ({"symbol_elements": 2**23}, "hop_bytes is"),
    ({"effective_rate": 0.9}, "effective_rate is 0.9"),
    ({"rate_bounds.any_relay": 1.0}, "rate_bounds.any_relay is 1.0"),
    ({"longest_burst.1": 6}, "longest_burst is [2, 6]"),
    ({"min_packet_bytes": 999}, "min_packet_bytes is more"),
    ({"loss": {"value": 0.5, "low": 0, "high": 0.1, "method": "exact"}}, "outside its own"),
    ({"request.channel": ["iid:5%"]}, "another number of hops"),
    ({"request.interval": "soon"}, "request.interval is not a time"),
    ({"request.interval": "1e399s"}, "request.interval is not a time"),
    ({"code.field.polynomial": 13}, "code.field.polynomial is 13, but the code gives 11"),
    ({"code.matrices.0.generator.0.2": 0}, "code.matrices[0].generator[0][2] is 0"),
    ({"code.matrices.0.generator.0.2": 10**30}, "code.matrices[0].generator[0][2] is"),
    ({"code.matrices.0.generator.0.2": 0, "unverified": True}, "generator[0][2] is 0"),
    ({"code.matrices.0.generator.1": ...}, "generator has 1 entries, but the code gives 2"),
    ({"code.hops.1.numbers.width.2": 4}, "code.hops[1].numbers.width[2] is 4"),
    ({"code.hops": []}, "code.hops has 0 entries"),
    ({"vectors.outputs.9": ""}, "vectors.outputs[9] is not what the codec gives"),
    ({"vectors.packets.1.3": "00"}, "vectors.packets[1][3] is not what the codec gives"),
    ({"vectors.payloads.0": "000"}, "a payload that is not 3 bytes"),
    ({"vectors.outputs.0": ...}, "not as many packets and outputs"),
    ({"vectors.erased.1": ...}, "another number of hops"),
    ({"vectors.erased.0.0": -1}, "a slot outside their run"),
    ({"vectors.guaranteed_slots": 80}, "pass the guarantee"),
]


@pytest.mark.thorough
@pytest.mark.parametrize(("changes", "words"), UNTRUE, ids=[words for _, words in UNTRUE])
def test_untrue_file_does_not_load_and_fails_verification(cli, edited, changes, words):
    path = edited(changes)
    assert "is inconsistent" in refusal(path)
    assert words in refusal(path)
    assert "give it with --plugin" in refusal(path)
    result = cli("verify --json", path)
    assert result.status == 1
    assert words in next(c["detail"] for c in result.json["checks"] if not c["passed"])


@pytest.mark.parametrize(
    ("changes", "check"),
    [({"N.0": 3}, "guarantee"), ({"code.matrices.0.generator.0.2": 0}, "matrices")],
)
def test_verify_tries_the_claim_itself(cli, edited, changes, check):
    checks = cli("verify --json", edited(changes)).json["checks"]
    assert [c["name"] for c in checks if not c["passed"]] == ["file", check]


def test_missing_plugin_is_named(tmp_path, monkeypatch):
    plugin_design(Bare).save(tmp_path / "design.json")
    monkeypatch.setattr(registry, "_added", [])
    assert "the plugin for the scheme 'bare', which is missing" in refusal(tmp_path / "design.json")


def test_misspelled_scheme_gets_a_hint(edited):
    assert "should it say subset?" in refusal(edited({"scheme": "SUBSET "}))


@pytest.mark.parametrize("name", ["planted", "planted.py", "./planted.py", "planted:Scheme"])
def test_code_named_by_the_file_is_never_run(edited, tmp_path, monkeypatch, name):
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert "which is missing" in refusal(edited({"scheme": name, "plugin": name}))
    assert not (tmp_path / "ran").exists()
    assert "planted" not in sys.modules


def test_file_cannot_call_a_scheme_without_a_codec_verified(tmp_path):
    content = json.loads(exported(plugin_design(Claims), "json")) | {"unverified": False}
    (tmp_path / "design.json").write_text(json.dumps(content))
    assert designer.load(tmp_path / "design.json").unverified
