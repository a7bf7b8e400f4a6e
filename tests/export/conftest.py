import shutil
import subprocess

import pytest

STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic")


@pytest.fixture
def gcc(tmp_path):
    """Runs gcc with every warning an error, in the test's folder."""
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")

    def call(*arguments):
        command = ["gcc", *STRICT, "-I.", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")

    return call


@pytest.fixture
def run_c(gcc, tmp_path):
    """Builds a program against this header text, and runs it."""

    def call(header, program):
        (tmp_path / "design.h").write_text(header)
        (tmp_path / "program.c").write_text(program)
        gcc("program.c", "-o", "program")
        return subprocess.run([tmp_path / "program"], capture_output=True)

    return call
