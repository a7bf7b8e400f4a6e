import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from designer import InputError
from designer.study.study import read_study

FULL = (Path(__file__).parent / "frozen" / "study-v1.toml").read_text()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"

    def call(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_study(str(path))

    return call


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T = 5\nmax_byte = 200", ["line 2", "top level", "max_bytes"]),
        ("T = 5\n[sweep]\n\nlos = [0.1]", ["line 4", "[sweep]", "Did you mean loss?"]),
        ("T = 5\n[[case]]\n[[case]]\nshceme = 1", ["line 4", "[[case]] 2", "scheme"]),
        ("T = 5\n[[plot]]\nx = 'T'\ny = 'rate'", ["line 4", "design.rate"]),
        ("T = 5\nloss = 5", ["line 2", "5%", "0.05"]),
        ("T = 5\nwhere = '__import__(\"os\") > 1'", ["not a comparison"]),
        ("[sweep]\nT = { from = 1, to = 400 }\nseed = { from = 0, to = 9999999999 }", ["100,000"]),
        ("T = " + "[" * 5000, ["nests"]),
        ("format_version = 2", ["Upgrade"]),
        ("#" * 2**21, ["limit"]),
        ("", ["delay budget"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_gets_its_place_and_a_fix(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert all(word in str(refusal.value) for word in words), refusal.value


@pytest.mark.parametrize(
    "resaved",
    [
        codecs.BOM_UTF8 + FULL.encode(),
        FULL.encode("utf-16"),
        FULL.replace("\n", "\r\n").encode(),
    ],
    ids=["bom", "utf-16", "crlf"],
)
def test_a_resaved_file_has_the_same_points(read, resaved):
    assert read(resaved).points == read(FULL).points


ODD_VALUES = """-1 0 1 1e999 nan true 1979-05-27 [] [[]] {} [{}] "" "x" "T" ["T",1] {from=5,to=1}
    {a=1} 9999999999999999999 [1,2,3] "\\u0000" "region" "unlimited" "loss" "1%" ["x","y"]"""
VALUES = st.sampled_from(ODD_VALUES.split())
LINES = FULL.splitlines()


@pytest.mark.thorough
@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, len(LINES) - 1), VALUES | st.text(max_size=4)), max_size=2)
)
def test_no_edit_gives_more_than_one_line(read, edits):
    lines = list(LINES)
    for index, value in edits:
        key, equals, _ = lines[index].partition("=")
        lines[index] = key + equals + value if equals else value
    message = "read"
    try:
        assert read("\n".join(lines)).points
    except InputError as error:
        message = str(error)
    assert "\n" not in message
