"""A scheme without a codec competes, and is marked wherever it appears."""

import json

import pytest

import designer
from designer.scheme import Scheme

SEARCH = "recommend --T 3 --loss 5% --objective loss --scheme repeat --scheme symbol-wise"


@pytest.fixture(autouse=True)
def scheme(variant):
    return variant(codec=Scheme.codec)


@pytest.fixture
def file(cli, tmp_path):
    assert cli("evaluate repeat --T 3 --N 1,1 --out", tmp_path / "design.json").status == 0
    return tmp_path / "design.json"


def test_schemes_marks_it_alone(cli):
    assert [s["name"] for s in cli("schemes --json").json if s["unverified"]] == ["repeat"]
    text = " ".join(cli("schemes").out.split())
    assert text.count("unverified") == 1
    assert "unverified: no codec" in text.partition("repeat (")[2].partition(")")[0]


def test_recommend_marks_it_in_the_pick_and_the_table(cli):
    lines = cli(SEARCH).out.splitlines()
    assert lines[2].startswith("Use repeat (unverified).")
    assert any(line.startswith("repeat (unverified) ") for line in lines[1:])
    assert not any("symbol-wise (unverified)" in line for line in lines)


def test_recommend_marks_it_in_json(cli):
    result = cli(SEARCH, "--json").json
    assert result["best"]["loss"]["value"] == pytest.approx((1 - 0.95**2) ** 4)
    for designs in [result["best"]], result["alternatives"], result["front"]:
        assert {design["scheme"] for design in designs if design["unverified"]} == {"repeat"}


def test_advice_marks_it(cli):
    result = cli("recommend --T 1 --scheme repeat")
    assert result.status == 1
    assert "repeat (unverified), with" in " ".join(result.out.split())


def test_evaluate_marks_it(cli, file):
    assert "repeat (unverified)" in cli("evaluate repeat --T 3 --N 1,1").out
    assert cli("evaluate repeat --T 3 --N 1,1 --json").json["unverified"]
    assert json.loads(file.read_text())["unverified"]
    assert designer.load(file).unverified


def test_equal_design_with_a_codec_wins(cli, variant):
    variant(name="zealous")
    result = cli("recommend --T 3 --N 1,1 --scheme repeat --scheme zealous --json").json
    assert [design["scheme"] for design in result["alternatives"]] == ["zealous", "repeat"]


@pytest.mark.parametrize("command", ["verify", "simulate"])
def test_commands_that_need_the_codec_say_why_they_cannot_run(cli, file, command):
    result = cli(command, file)
    assert result.status != 0
    assert "repeat is unverified: it has no codec" in " ".join((result.out + result.err).split())


def test_file_is_verified_once_the_plugin_gains_a_codec(scheme, sound, file):
    scheme.codec = type(sound).codec
    assert not designer.load(file).unverified
