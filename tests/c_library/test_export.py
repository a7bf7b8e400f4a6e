"""`designer export --format c-library`, as a user runs it."""

import dataclasses
import os
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest

from c_library.designs import DESIGNS, built_in, strangers
from c_library.harness import COMPILER, compile_in, needs_compiler
from designer.output.export.c_library import c_library, write_library
from designer.scheme import EncodeHop, LinearCode, Own, Window
from designer.support.errors import InputError

FILES = ["selftest.c", "streamcode.c", "streamcode.h"]
NODE_FILES = ["Makefile", "posix", "streamcode_node.c", "streamcode_node.h"]
PAGE = Path(__file__).parents[2] / "docs" / "c-library.md"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built_in("forward", 5, (1, 1), 256, 10).save("design.json")


def selftest(folder, *objects):
    compile_in(folder, "selftest.c", *objects, "-o", "selftest")
    return subprocess.run([Path(folder, "selftest").resolve()], capture_output=True, text=True)


@needs_compiler
def test_the_page_and_its_selftest(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL)[::-1])
    for command in re.findall("^designer (.*)", blocks["bash"], re.MULTILINE):
        assert cli(command).status == 0
    assert sorted(os.listdir("codec")) == sorted(FILES + NODE_FILES)
    compile_in("codec", "-O2", "-c", "streamcode.c")

    Path("codec/example.c").write_text(blocks["c"])
    compile_in("codec", "example.c", "streamcode.o", "-o", "example")
    assert subprocess.check_output(["codec/example"], text=True) == blocks["text"]

    assert selftest("codec", "streamcode.o").returncode == 0
    text = Path("codec/selftest.c").read_text()
    *_, of_packets, of_deliveries = re.findall(r"0x\w{8}(?=[,}])", text)
    for vector, words in ((of_packets, "packets differ"), (of_deliveries, "deliveries differ")):
        Path("codec/selftest.c").write_text(text.replace(vector, hex(int(vector, 16) ^ 1)))
        done = selftest("codec", "streamcode.o")
        assert done.returncode == 1
        assert words in done.stdout


@pytest.mark.thorough
@needs_compiler
@pytest.mark.parametrize(
    "make",
    [
        lambda: built_in("grid", 30, (0,), 2, 80, cols=4, rows=3, layout="staircase"),
        lambda: built_in("burst", 6, (1, 1), 256, 3, B=4),
        lambda: built_in("forward", 0, (0,), 2, 8),
        lambda: built_in(
            "staggered", 9, (1, 2), 16, 3, relay="decode", k=2, run=1, period=(2, 1), split=(5, 4)
        ),
    ],
    ids=["grid", "burst", "no code", "staggered"],
)
def test_other_schemes_pass_their_selftest_without_vector_code(make, tmp_path):
    for name, text in c_library(make()).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    done = selftest(tmp_path, "-O2", "-DSTREAMCODE_NO_VECTORS", "streamcode.c")
    assert (done.returncode, done.stdout) == (0, "portable: ok after 320 slots\n")


@pytest.mark.thorough
@needs_compiler
@pytest.mark.parametrize("N", [(1,), (1, 1, 1)])
def test_the_pages_example_serves_any_number_of_hops(N, tmp_path):
    write_library(built_in("forward", 5, N, 256, 10), tmp_path)
    (tmp_path / "example.c").write_text(re.search("```c\n(.*?)```", PAGE.read_text(), re.DOTALL)[1])
    compile_in(tmp_path, "example.c", "streamcode.c", "-o", "example")
    printed = subprocess.check_output([tmp_path / "example"], text=True)
    assert printed == "1000 of 1000 messages arrived\n"


@pytest.mark.thorough
@needs_compiler
def test_two_designs_live_in_one_program(cli, saved):
    built_in("forward", 3, (1,), 256, 40).save("other.json")
    for name, file in (("audio", "design.json"), ("video", "other.json")):
        assert cli(f"export {file} --format c-library --out . --prefix {name}").status == 0
    headers = [f"{name}{part}.h" for name in ("audio", "video") for part in ("", "_node")]
    Path("both.c").write_text(
        "".join(f'#include "{header}"\n' for header in headers)
        + """void drop(void *context, audio_way way, const uint8_t *bytes, size_t length)
        {
            (void)context, (void)way, (void)bytes, (void)length;
        }

        int main(void)
        {
            audio_node_options audio = {.role = AUDIO_RELAY, .hop = 1, .send = drop};
            video_node_options video = {.role = VIDEO_SOURCE}; /* refused, with no `send` */
            int nodes = !!audio_node_new(&audio, 0) + !!video_node_new(&video, 0);
            return 100 * nodes + 10 * AUDIO_DELAY + VIDEO_DELAY;
        }
        """
    )
    compile_in(".", "both.c", *(header.replace(".h", ".c") for header in headers), "-o", "both")
    assert subprocess.run(["./both"]).returncode == 153


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("compiler", "emulator", "arithmetic"),
    [("clang", None, "portable"), ("aarch64-linux-gnu-gcc", "qemu-aarch64", "NEON")],
)
@pytest.mark.parametrize("name", ["recode", "sliding", "peeled twice"])
def test_other_compilers_and_processors(name, compiler, emulator, arithmetic, tmp_path):
    if not all(map(shutil.which, [compiler, emulator or compiler])):
        pytest.skip(f"needs {compiler} {emulator or ''}")
    write_library(DESIGNS[name](), tmp_path)
    build = partial(compile_in, tmp_path, compiler=compiler)
    build("-O1", "-static", "selftest.c", "streamcode.c", "-o", "selftest")
    printed = subprocess.check_output([*filter(None, [emulator]), tmp_path / "selftest"], text=True)
    assert f"{arithmetic}: ok" in printed
    build("posix/main.c", "streamcode_node.c", "-o", "node")


@needs_compiler
def test_a_parameters_text_stays_text(tmp_path):
    text = '*/ "\n#error ??/ é \\ /* @design */'
    design = dataclasses.replace(built_in("forward", 2, (1,), 256, 1), params={"note": text})
    (tmp_path / "streamcode.h").write_text(c_library(design)["streamcode.h"])
    program = "int main(void) { return fputs(STREAMCODE_PARAMETERS, stdout) < 0; }"
    (tmp_path / "show.c").write_text(f'#include <stdio.h>\n#include "streamcode.h"\n{program}\n')
    subprocess.run([COMPILER, "-std=c99", "show.c", "-o", "show"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "show"]).decode() == f"note={text}"


def test_a_second_export_replaces_only_its_own_files(cli, saved):
    assert cli("export design.json --format c-library --out a/b") == (0, "", "")
    first = {name: Path("a/b", name).read_text() for name in FILES}
    Path("a/b/mine.c").write_text("mine")
    Path("a/b/streamcode.c").write_text("stale")
    assert cli("export design.json --format c-library --out a/b").status == 0
    assert {name: Path("a/b", name).read_text() for name in FILES} == first
    assert Path("a/b/mine.c").read_text() == "mine"


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("design.json", "--out DIR"),
        ("design.json --out=", "--out DIR"),
        ("design.json --out design.json", "design.json is a file"),
        ("design.json --out design.json/inside", "cannot make the folder"),
        ("absent.json --out folder", "cannot read absent.json"),
        ("--out folder", "design file is missing"),
        ("subset.json --out folder", "subset has no C library"),
        ("design.json --out folder --prefix 2nd", "--prefix takes a letter"),
        ("design.json --out folder --prefix inner", "would clash"),
        ("selftest.c --out .", "would replace the input selftest.c"),
    ],
)
def test_refusals_write_nothing(cli, saved, arguments, words):
    assert cli("evaluate subset --T 5 --N 1,2 --out subset.json").status == 0
    os.link("design.json", "selftest.c")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(f"export --format c-library {arguments}")
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert words in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_decoder_past_the_limit_is_refused():
    design = strangers(LinearCode([EncodeHop([[Own(), Window(range(3))]])], k=2), 2, 256, 1)
    with pytest.raises(InputError, match="the limit is 1,024"):
        c_library(dataclasses.replace(design, T=10**8))
