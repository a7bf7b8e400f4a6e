import json
import os
import pty
import shlex
import signal
import subprocess
import sys

import pytest

from support import BUILT_IN

DESIGN_KEYS = """scheme T N params k n rate header_bits min_field_size field_size min_packet_bytes
    payload_bytes hop_bytes packet_bytes effective_rate loss published longest_burst unverified"""


@pytest.mark.thorough
@pytest.mark.parametrize(
    "arguments",
    [
        "recommend --T 11 --max-bytes 200",
        "recommend --T 12 --hops 8 --loss 0.5% --scheme forward --scheme state-dependent",
        "recommend --T 5 --max-loss 1e-9",
        "evaluate state-dependent --T 9 --N 2,2,2",
        "region --T 7 --N 3,2,4",
        "schemes",
    ],
)
def test_output_fits_80_columns_without_colour(cli, arguments):
    text = cli(arguments).out
    assert 60 < max(map(len, text.splitlines())) <= 80
    assert "\x1b" not in text


@pytest.mark.thorough
def test_recommend_says_all_that_a_person_needs(cli):
    text = " ".join(cli("recommend --T 9 --hops 3 --max-loss 1% --all").out.split())
    for words in "Path 3 hops", "Costs", "Loses", "bursts of 3", "The best of these", "below 0.":
        assert words in text
    assert "subset, symbol-wise: it needs a path of 2 hops" in text
    assert "The hops lose 5%,8%,5% (--loss" in text


@pytest.mark.thorough
@pytest.mark.parametrize(
    "arguments", ["--T 11 --max-bytes 200", "--T 9 --N 2,4 --burst 2 --overhead 28 --seed 3"]
)
def test_the_printed_command_writes_the_pick(cli, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = cli(f"recommend {arguments}").out.split("To save and export it:")[1]
    for line in printed.replace("\\\n", "").strip().splitlines():
        assert cli("", *shlex.split(line)[1:]).status == 0
    best = cli(f"recommend --json {arguments}").json["best"]
    written = json.loads((tmp_path / "design.json").read_text())
    assert best.pop("min_packet_bytes") <= written["min_packet_bytes"]  # the field is now fixed
    assert best.items() <= written.items()


@pytest.mark.thorough
def test_json_has_the_promised_keys(cli):
    outcome = cli("recommend --T 8 --max-loss 1% --json")
    document = outcome.json
    assert outcome.err == ""
    assert {"request", "best", "alternatives", "front", "floor", "search"} <= document.keys()
    assert {"trials", "sampler", "optimal"} <= document["search"].keys()
    assert document["request"]["assumptions"]
    for design in document["best"], *document["alternatives"], *document["front"]:
        assert set(DESIGN_KEYS.split()) <= design.keys()
        assert design["loss"].keys() == {"value", "low", "high", "method"}


@pytest.mark.thorough
def test_nothing_is_written_when_nothing_fits(cli, tmp_path):
    (tmp_path / "design.json").write_text("old")
    outcome = cli("recommend --T 3 --N 2,2 --out", tmp_path / "design.json")
    assert outcome.status == 1
    assert "--T 4" in outcome.out
    assert (tmp_path / "design.json").read_text() == "old"


def test_evaluate_chooses_what_is_left_out(cli):
    arguments = "--T 11 --N 2,2 --loss 5% --min-rate 0.66 --objective loss --json"
    design = cli(f"evaluate message-wise {arguments}").json
    assert (design["T"], design["params"]) == (11, {"split": [5, 5]})
    assert cli("evaluate subset --T 6 --N 2,3 --no-loss --json").json["loss"] is None
    assert cli("evaluate subset --T 6 --N 0,3").status == 1


def test_schemes_lists_the_registry(cli):
    listed = {entry["name"]: entry for entry in cli("schemes --json").json}
    assert set(BUILT_IN) <= listed.keys()
    assert [parameter["name"] for parameter in listed["ladder"]["parameters"]] == ["j", "k"]
    assert listed["ladder"]["origin"].startswith("streamcode-designer")


@pytest.mark.thorough
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_the_best_so_far():
    screen, terminal = pty.openpty()
    arguments = "recommend --T 11 --scheme forward --sampler tpe --trials 900000 --json"
    command = [sys.executable, "-m", "designer", *arguments.split()]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        drawn = b""
        while drawn.count(b"sampling") < 3:
            drawn += os.read(screen, 4096)
        run.send_signal(signal.SIGINT)
        document = json.loads(run.communicate(timeout=60)[0])
    os.close(screen)
    assert b"of 900,000 trials" in drawn
    assert (run.returncode, document["search"]["stopped"]) == (0, "interrupted")
    assert document["best"]["loss"]["value"] <= 1e-3


def test_with_frames_the_table_says_what_its_loss_counts(cli):
    request = "recommend --bitrate 1M --latency 100ms --loss 1% --scheme block --scheme forward"
    assert "loss: of messages, not of frames." in cli(f"{request} --fps 30").out
    assert "not of frames" not in cli(request).out
