import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from designer.study.study import read_study
from support import write_trace

HERE = Path(__file__).parent
STUDIES = HERE.parents[1] / "studies"
SIZES = 'run = "sizes"\nscheme = "symbol-wise"\nN = [1, 2]\n[sweep]\nT = {}\n'


@pytest.fixture
def study(cli, tmp_path):
    def run(text, options="--only collect --jobs 1"):
        (tmp_path / "study.toml").write_text(text)
        return cli(f"study --json {options}", tmp_path / "study.toml", "--out", tmp_path / "out")

    return run


@pytest.mark.thorough
@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_study_is_valid(path):
    assert read_study(str(path)).points


@pytest.mark.thorough
def test_the_ladder_study_has_every_guarantee():
    guarantees = sum(T - 2 * N1 for T in range(21) for N1 in range(1, T // 2 + 1))
    assert len(read_study(str(STUDIES / "ladder.toml")).points) == guarantees * 2 * 4


@pytest.mark.thorough
def test_figure_6_has_the_papers_18_and_15_pairs(study, tmp_path):
    rows = study((STUDIES / "three-node-fig6.toml").read_text(), "--jobs 2").json["rows"]
    reached = [row["scheme"] for row in rows if row["design.rate"] >= 2 / 3]
    assert (reached.count("symbol-wise"), reached.count("message-wise")) == (18, 15)
    out = tmp_path / "out"
    assert json.loads((out / "results.json").read_text())["rows"] == rows
    assert len((out / "results.csv").read_text().splitlines()) == 1 + len(rows)
    assert "plots/three-node-fig6.svg" in (out / "index.html").read_text()
    assert (out / "plots" / "three-node-fig6.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_of_recommend_matches_the_command(study, cli):
    rows = study('T = 5\nscheme = "forward"\n[sweep]\nmax_loss = [0.05, 1e-12]').json["rows"]
    best = cli("recommend --T 5 --scheme forward --max-loss 0.05 --json").json["best"]
    assert rows[0]["design.effective_rate"] == best["effective_rate"]
    assert rows[1]["status"] == "no fit"
    assert "No code with one packet a slot can reach" in rows[1]["reason"]


def test_an_edited_file_reuses_its_points_and_a_damaged_point_is_run_again(study, tmp_path):
    assert study(SIZES.format([3, 4])).json["ran"] == 2
    next((tmp_path / "out" / "points").iterdir()).write_text("{")
    again = study(SIZES.format([3, 4, 5])).json
    assert (again["ran"], again["reused"]) == (2, 1)
    assert [row["design.k"] for row in again["rows"]] == [1, 2, 3]


def test_a_changed_trace_is_a_new_point(study, tmp_path):
    text = 'run = "evaluate"\nscheme = "forward"\nT = 0\nN = 0\ntrace = "link.txt"'
    for lost in 1, 2:
        write_trace(tmp_path / "link.txt", [1] * lost + [0] * (10 - lost))
        assert study(text).json["rows"][0]["design.loss.value"] == pytest.approx(lost / 10)


@pytest.mark.thorough
def test_a_killed_study_keeps_its_finished_points(study, tmp_path):
    text = SIZES.format("{ from = 3, to = 500 }")
    (tmp_path / "study.toml").write_text(text)
    command = [sys.executable, "-m", "designer", "study", "study.toml", "--out", "out", "--jobs=1"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not any(tmp_path.glob("out/points/*.json")):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    kept = len(list(tmp_path.glob("out/points/*.json")))
    resumed = study(text).json
    assert (resumed["reused"], resumed["ran"]) == (kept, 498 - kept)


def test_version_1_files_and_results_open_whole(study, tmp_path):
    shutil.copytree(HERE / "frozen" / "results-v1", tmp_path / "out")
    summary = study((HERE / "frozen" / "study-v1.toml").read_text(), "--only plot").json
    assert (summary["points"], summary["reused"]) == (4, 4)
    assert [row["design.n"] for row in summary["rows"]] == [[4, 5], [6 * 2, 13]] * 2


def test_users_text_stays_text(study, tmp_path):
    label = "=cmd() <script>alert(1)</script> $\\bad$"
    text = f"title = '{label}'\n{SIZES.format([3, 4])}[[case]]\nlabel = '{label}'\n"
    assert study(text, "--jobs 1").status == 0
    out = tmp_path / "out"
    assert "<script>" not in (out / "index.html").read_text()
    assert "<script>" not in (out / "plots" / "rate.svg").read_text()
    with open(out / "results.csv") as file:
        assert next(csv.DictReader(file))["case"] == "'" + label


def test_a_storage_password_is_in_no_output(study, tmp_path):
    text = 'T = 3\nstorage = "postgresql://bob:hunter2@127.0.0.1:1/db"'
    outcomes = study(text), study(text, "--only plot")
    assert [outcome.status for outcome in outcomes] == [2, 0]
    written = [path.read_bytes() for path in (tmp_path / "out").rglob("*.*")]
    assert written
    assert "hunter2" not in repr((outcomes, written))
