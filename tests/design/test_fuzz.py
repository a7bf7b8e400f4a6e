"""No edit of a file ends in a traceback, or in a message of more than one line."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import designer
from export.samples import SAMPLES, file_of, text_of

SCALARS = st.one_of(
    st.integers(-2, 20),
    st.sampled_from([255, 500, 501, 2**16, 2**20, 2**23, 2**31, 2**63, -(2**63), 10**400]),
    st.sampled_from([None, True, 0.5, 1.0, 1e308, float("inf"), float("nan"), {}, [], [[]]]),
    st.sampled_from(
        ["", "\n", "\0", "\ud800", "1e999s", "iid:100%", "ge:0,0", "trace:\0", "decode"]
    ),
    st.sampled_from(sorted({scheme for scheme, *_ in SAMPLES.values()})),
)
VALUES = st.one_of(SCALARS, SCALARS, st.lists(SCALARS, max_size=3), st.just(...))


def places(value, path=()):
    """Of a long list, only the first entries, so that every key is about as likely."""
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(min(2, len(value))):
            yield (*path, step)
            yield from places(value[step], (*path, step))


@st.composite
def edited_files(draw):
    content = file_of(draw(st.sampled_from(sorted(SAMPLES))))
    for _ in range(draw(st.integers(1, 2))):
        *parents, last = draw(st.sampled_from(list(places(content))))
        holder = content
        for step in parents:
            holder = holder[step]
        if (value := draw(VALUES)) is ...:
            del holder[last]
        else:
            holder[last] = json.loads(json.dumps(value))
    return json.dumps(content)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "design"


@pytest.mark.thorough
@settings(max_examples=120)
@given(text=edited_files(), form=st.sampled_from(["json", "toml", "c", "markdown"]))
def test_edited_values(cli, path, text, form):
    path.write_text(text)
    export = cli("export --format", form, path)
    simulate = cli("simulate --messages 20", path)
    for result in export, simulate:
        assert (result.status, len(result.err.splitlines())) in [(0, 0), (2, 1)]
    if export.status:
        assert cli("verify", path).status == (1 if "is inconsistent" in export.err else 2)


@settings(max_examples=200)
@given(
    form=st.sampled_from(["json", "toml"]),
    start=st.integers(0, 3000),
    cut=st.sampled_from([0, 1, 2, 40, 10**6]),
    insert=st.binary(max_size=3) | st.sampled_from([b'"', b"[", b"}", b",", b"\n", b"9", b"."]),
)
def test_edited_bytes(path, form, start, cut, insert):
    data = text_of("subset", form).encode()
    path.write_bytes(data[:start] + insert + data[start + cut :])
    try:
        outcome = designer.load(path).scheme
    except designer.InputError as error:
        outcome = str(error)
    assert outcome == "subset" or (outcome.startswith(str(path)) and "\n" not in outcome)
