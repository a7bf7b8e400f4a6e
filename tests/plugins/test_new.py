"""`designer plugin new`, and the example, as their users meet them."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import designer

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, path=""):
    environment = os.environ | {"PYTHONPATH": path}
    result = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.thorough
def test_installed_plugins_are_listed_compete_and_pass_their_own_tests(cli):
    assert cli("plugin new My-code").status == 0
    shutil.copytree(EXAMPLE, "example")
    offline = "--no-index", "--no-deps", "--no-build-isolation"
    python("-m", "pip", "install", *offline, "--target", "site", "./My-code", "./example")
    installed = {path.name for path in Path("site").glob("*.py")}
    assert installed == {"designer_scheme_my_code.py", "designer_scheme_flood.py"}

    listed = json.loads(python("-m", "designer", "schemes", "--json", path="site"))
    origins = {scheme["name"]: scheme["origin"] for scheme in listed if not scheme["unverified"]}
    assert origins["My-code"] == "designer-scheme-my-code 0.1.0"
    assert origins["flood"] == "designer-scheme-flood 0.1.0"

    job = "recommend", "--T", "11", "--max-bytes", "200", "--json"
    result = json.loads(python("-m", "designer", *job, path="site"))
    rates = {design["scheme"]: design["rate"] for design in result["alternatives"]}
    # Of 12 packets at 12.6% loss, over 6 go with a chance of 2e-4, and over 5 with 2e-3.
    assert rates["My-code"] == 6 / 12
    assert "flood" in rates

    assert "6 passed" in python("-m", "pytest", "My-code", "example", path="site")


@pytest.mark.thorough
def test_requirement_is_met_by_the_installed_designer(cli):
    cli("plugin new fresh")
    offline = "--no-index", "--no-build-isolation", "--dry-run"
    said = python("-m", "pip", "install", *offline, "./fresh")
    assert "Requirement already satisfied: streamcode-designer" in said
    assert "Would install designer-scheme-fresh-0.1.0\n" in said


@pytest.mark.parametrize("name", ["x", "My-Code", "class", "None", "json", "schemes", "a--b_"])
def test_awkward_name_gives_a_working_scheme(cli, name):
    assert cli("plugin new", name).status == 0
    project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
    module, _, class_name = project["entry-points"]["designer.schemes"][name].partition(":")
    assert module not in (*sys.stdlib_module_names, "designer", "designer_schemes")
    assert project["name"][-1].isalnum()
    file = Path(name, f"{module}.py")
    design = cli("--plugin", file, "evaluate", name, "--T=5", "--N=1,1", "--no-loss", "--json").json
    assert (design["scheme"], design["k"], design["unverified"]) == (name, 4, False)
    assert type(designer.schemes()[name]).__name__ == class_name


@pytest.mark.parametrize("name", ["", "9lives", "two words", "../up", "a.b", "é", "x\n", "x" * 41])
def test_bad_name_is_refused(cli, tmp_path, name):
    result = cli("plugin new", name)
    assert result.status == 2
    assert "cannot name a scheme" in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["symbol-wise", "Symbol_Wise"])
def test_taken_name_is_refused(cli, tmp_path, name):
    result = cli("plugin new", name)
    assert result.status == 2
    assert "'symbol-wise' is taken by streamcode-designer" in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        (".", "is not empty"),
        ("notes", "is not a folder"),
        ("notes/below", "cannot write"),
        ("", "is empty. Name a folder"),
        ("a/" + "b" * 300, "cannot write"),
    ],
)
def test_unfit_folder_is_refused_and_left_alone(cli, tmp_path, folder, cause):
    Path("notes").write_text("mine")
    result = cli("plugin new fresh --dir", folder)
    assert result.status == 2
    assert cause in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("folder", [".", "deep/below"])
def test_empty_or_missing_folder_is_filled(cli, folder):
    assert cli("plugin new fresh --dir", folder).status == 0
    scheme = "designer_scheme_fresh.py"
    assert set(os.listdir(folder)) == {"README.md", "pyproject.toml", scheme, f"test_{scheme}"}


@pytest.mark.parametrize(
    ("folder", "step"), [("deep/below", "write_text"), (".", "write_text"), (".", "rename")]
)
def test_failure_halfway_leaves_nothing(cli, tmp_path, monkeypatch, folder, step):
    real, calls = getattr(Path, step), iter(range(100))

    def failing_third_time(*arguments):
        if next(calls) == 2:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, step, failing_third_time)
    result = cli("plugin new fresh --dir", folder)
    assert result.status == 2
    assert "No space left on device" in result.err
    assert not list(tmp_path.iterdir())
