"""No output replaces an input, and a design finds its own trace and no other."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from support import write_trace

EVALUATE = "evaluate forward --T 3 --N 1"


@pytest.fixture
def trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_trace(tmp_path / "mine.txt", np.random.default_rng(1).random(3000) < 0.03)
    return tmp_path / "mine.txt"


def designer_process(arguments, **streams):
    return subprocess.run([sys.executable, "-m", "designer", *arguments.split()], **streams)


@pytest.mark.parametrize(
    "arguments",
    [
        f"{EVALUATE} --trace mine.txt --out mine.txt",
        f"{EVALUATE} --trace mine.txt --out ./sub/../mine.txt",
        f"{EVALUATE} --trace mine.txt --out soft",
        f"{EVALUATE} --trace soft --out hard",
        f"{EVALUATE} --channel trace:mine.txt --out mine.txt",
        "recommend --T 3 --trace mine.txt#lost --report mine.txt",
        "recommend --T 3 --storage sqlite:///mine.txt --out hard",
    ],
)
def test_an_input_is_not_replaced_under_any_name(cli, trace, arguments):
    os.mkdir("sub")
    os.symlink(trace, "soft")
    os.link(trace, "hard")
    before = trace.read_bytes()
    outcome = cli(arguments)
    assert outcome.status == 2
    assert "would replace the input" in outcome.err
    assert trace.read_bytes() == before


def test_a_design_and_a_plugin_are_inputs_too(cli, trace):
    assert cli(f"{EVALUATE} --out design.json").status == 0
    assert "would replace" in cli("export design.json --format toml --out design.json").err
    assert cli("plugin new mine").status == 0
    plugin = "mine/designer_scheme_mine.py"
    assert "would replace the input" in cli(f"--plugin {plugin} {EVALUATE} --out {plugin}").err


def test_a_study_keeps_a_trace_that_has_the_name_of_a_result(cli, trace, tmp_path):
    (tmp_path / "out" / "points").mkdir(parents=True)
    kept = trace.rename(tmp_path / "out" / "results.csv")
    (tmp_path / "study.toml").write_text('T = 3\ntrace = "out/results.csv"')
    assert "would replace the input" in cli("study study.toml --out out").err
    assert kept.read_text().startswith("0\n")


def test_a_file_on_standard_input_is_an_input(trace):
    with trace.open() as stream:
        done = designer_process(
            f"{EVALUATE} --trace - --out mine.txt", stdin=stream, capture_output=True, text=True
        )
    assert "would replace the input" in done.stderr


@pytest.mark.thorough
@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="this system has no /dev/stdout")
def test_standard_output_is_appended_to(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as stream:
        designer_process("export --schema --out /dev/stdout", stdout=stream, check=True)
    earlier, _, added = log.read_text().partition("\n")
    assert earlier == "earlier"
    assert "properties" in json.loads(added)


@pytest.mark.thorough
@pytest.mark.parametrize("recorded", [True, False], ids=["by digest", "by loss"])
@pytest.mark.parametrize("design", ["design.json", "out/design.json"])
def test_a_design_finds_its_own_trace(cli, trace, tmp_path_factory, design, recorded):
    os.mkdir("out")
    stated = cli(f"{EVALUATE} --trace mine.txt --json --out {design}").json["loss"]["value"]
    file = trace.parent / design
    if not recorded:
        content = json.loads(file.read_text())
        del content["request"]["trace_sha256"]
        file.write_text(json.dumps(content))
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    write_trace(elsewhere / "mine.txt", [1, 1, 0] * 1000)
    os.chdir(elsewhere)
    assert cli("simulate --json", file).json["loss"] == pytest.approx(stated, rel=1e-12)
    assert stated > 0
    trace.unlink()
    assert "mine.txt is not the trace that the design was made for" in cli("simulate", file).err
    os.remove("mine.txt")
    assert "neither beside it nor in this folder" in cli("simulate", file).err
