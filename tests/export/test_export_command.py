import errno
import os
import subprocess
import sys

import pytest

from export.samples import sample, text_of

FORMATS = ["json", "toml", "c", "markdown"]


@pytest.fixture
def file(tmp_path):
    sample("subset").save(tmp_path / "design.json")
    return tmp_path / "design.json"


def assert_refused(result, words):
    assert (result.status, result.out) == (2, "")
    assert len(result.err.splitlines()) == 1
    assert words in result.err


def test_default_is_the_design_file_on_stdout(cli, file):
    assert cli("export", file) == (0, file.read_text(), "")


@pytest.mark.thorough
@pytest.mark.parametrize("form", FORMATS)
def test_out_gets_what_stdout_would(cli, file, tmp_path, form):
    command = ("export", file, "--vectors", "--format", form)
    assert cli(*command, "--out", tmp_path / "out") == (0, "", "")
    assert (tmp_path / "out").read_text() == cli(*command).out == text_of("subset", form)


def test_toml_with_vectors_converts_back(cli, file, tmp_path):
    toml = tmp_path / "design.toml"
    toml.write_text(text_of("subset", "toml"))
    assert cli("export", toml).out == file.read_text()
    assert cli("export --vectors", toml).out == text_of("subset", "json")
    assert cli("simulate --messages 50 --json", toml).json["wrong"] == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "design file is missing"),
        ("design.json --format yaml", "--format takes json, toml, c, markdown or c-library, not"),
        ("design.json --format=", "--format takes"),
        ("design.json --schema", "Give it alone"),
        ("--schema --vectors", "Give it alone"),
        ("--schema --format c", "Give it alone"),
        ("absent.json", "cannot read absent.json"),
        (".", "cannot read ."),
        ("design.json --out absent/out", "its folder does not exist"),
        ("design.json --out design.json/out", "its folder does not exist"),
        ("design.json --out .", "not a file name"),
        ("design.json --out=", "not a file name"),
        ("design.json --out " + "x" * 300, "cannot write"),
        ("design.json --format c --out ./design.json", "would replace the input"),
    ],
)
def test_bad_arguments(cli, file, monkeypatch, arguments, words):
    monkeypatch.chdir(file.parent)
    before = file.read_text()
    assert_refused(cli(f"export {arguments}"), words)
    assert (os.listdir(), file.read_text()) == ([file.name], before)


def test_vectors_can_be_added_in_place(cli, file):
    assert cli("export --vectors", file, "--out", file).status == 0
    assert file.read_text() == text_of("subset", "json")


@pytest.mark.parametrize("options", ["", "--vectors --format c"])
def test_nothing_else_replaces_the_design_file(cli, file, options):
    before = file.read_text()
    assert_refused(cli(f"export {options}", file, "--out", file), "would replace the input")
    assert file.read_text() == before


def test_suffix_of_another_format_gets_a_warning(cli, file, tmp_path):
    result = cli("export", file, "--out", tmp_path / "design.h")
    assert result.status == 0
    assert "Add --format c" in result.err


def test_out_without_permission(cli, file, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # chmod would not stop root
    assert_refused(cli("export", file, "--out", tmp_path / "out"), "permission denied")


def test_full_disk_leaves_the_old_file_whole(cli, file, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert_refused(cli("export", file, "--out", tmp_path / "out"), "No space left")
    assert (tmp_path / "out").read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["design.json", "out"]


@pytest.mark.thorough
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_full_stdout():
    with open("/dev/full", "wb") as full:
        command = [sys.executable, "-m", "designer", "export", "--schema"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "error: cannot write the output: No space left on device.\n"


@pytest.mark.thorough
def test_another_process_gives_the_same_vectors(file):
    command = [sys.executable, "-m", "designer", "export", file, "--vectors"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == text_of("subset", "json")
