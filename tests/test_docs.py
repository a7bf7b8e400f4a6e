"""The manual's `sh` and `python` blocks run as they stand, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_commands_of_a_page_run(page, tmp_path):
    shutil.copytree(ROOT / "studies", tmp_path / "studies")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, text in BLOCK.findall(page.read_text()):
        runner = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*runner, "-c", text],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_shows_real_output(cli):
    def exact_lines(text):
        """Simulated figures can differ in the last digit between processors."""
        return [re.sub(r"\d\.\de-\d|one in [\d,]+", "#", line) for line in text.splitlines()]

    readme = (ROOT / "README.md").read_text()
    examples = re.findall(r"```text\n\$ designer (.*?)\n(.*?)```", readme, re.DOTALL)
    assert len(examples) == 2
    for arguments, shown in examples:
        lines = exact_lines(shown)
        assert lines == exact_lines(cli(arguments).out)[: len(lines)]


def test_every_option_is_in_the_manual(cli):
    manual = "".join(page.read_text() for page in PAGES)
    commands = re.findall(
        r"^  ([a-z]+)  ", cli("--help").out.partition("Commands:")[2], re.MULTILINE
    )
    assert len(commands) == 11
    helps = "".join(cli(f"{command} --help").out for command in ["", *commands, "plugin new"])
    assert [
        option for option in re.findall(r"--[A-Za-z][\w-]*", helps) if option not in manual
    ] == []
