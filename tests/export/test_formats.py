import json
import re
import tomllib
from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import designer
from designer.design import code_section as construction
from designer.output.export import exported
from designer.scheme import HopFormat
from export.samples import SAMPLES, Bare, Claims, file_of, plugin_design, sample, text_of

NASTY = (
    "a */ b /* ??/ ??= \"q\" \\ 's' %s {{7*7}} `c` *e* _u_ [l](x) ![i](y) <script> &amp; | ~~d~~ "
    'Köln 東京 🎧 www.example.org $m$ """ = [\n 1,\n]\n# h\r\n---\t\x1b[2J\x9b\x7f\u202e\\'
)
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def wordy(text):
    """A plugin's design with this text in every place that a user or a plugin can fill."""

    class Wordy(Bare):
        def wire_format(self, code):
            return [HopFormat(text, text, text, (), {text: [], "least": 1 - 2**63})] * 2

    design = plugin_design(Wordy)
    return with_trace_name(design, text)


def with_trace_name(design, text):
    return replace(design, request={**design.request, "channel": [f"trace:{text}", "iid:5%"]})


def without_nulls(value):
    if isinstance(value, dict):
        return {key: without_nulls(item) for key, item in value.items() if item is not None}
    return list(map(without_nulls, value)) if isinstance(value, list) else value


def structure(sheet):
    """Every element of the rendered page, without its text."""
    tokens = [t for block in MARKDOWN.parse(sheet) for t in (block, *(block.children or ()))]
    return [token.type for token in tokens if token.type != "text"]


def cells(sheet):
    blocks = [block for block in MARKDOWN.parse(sheet) if block.type == "inline"]
    return ["".join(child.content for child in block.children) for block in blocks]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("form", ["json", "toml"])
def test_export_loads_again(tmp_path, name, form):
    for text in text_of(name, form), exported(sample(name), form):
        (tmp_path / "design").write_text(text)
        assert designer.load(tmp_path / "design") == sample(name)


@pytest.mark.parametrize("name", SAMPLES)
def test_toml_has_the_values_of_the_json(name):
    assert tomllib.loads(text_of(name, "toml")) == without_nulls(file_of(name))


def test_toml_keeps_a_matrix_row_on_one_line():
    assert "generator = [\n    [1, 0, 3, 2],\n    [0, 1, 2, 3],\n]" in text_of("subset", "toml")


@pytest.mark.thorough
def test_headers_compile_alone_and_when_left_unused(gcc, tmp_path):
    headers = {name: exported(sample(name), "c") for name in SAMPLES}
    headers["vectors"] = text_of("forward", "c")
    headers["claims"] = exported(plugin_design(Claims), "c")
    headers["bare"] = exported(plugin_design(Bare), "c", with_vectors=True)
    headers["loss"] = exported(designer.evaluate("forward", designer.Request(T=3, N=(1, 0))), "c")
    for name, text in headers.items():
        (tmp_path / f"{name}.h").write_text(text)
        (tmp_path / f"uses-{name}.c").write_text(f'#include "{name}.h"\n' * 2)
    gcc("-c", "-x", "c", *(f"{name}.h" for name in headers))
    gcc("-c", *(f"uses-{name}.c" for name in headers))
    assert len(list(tmp_path.glob("*.o"))) == 2 * len(headers)


def test_header_has_the_vectors_of_the_json(run_c):
    program = r"""
        #include <stdio.h>
        #include "design.h"
        static void show(const uint8_t *data, int length) {
            for (int i = 0; data && i < length; i++) printf("%02x", data[i]);
            printf(",");
        }
        int main(void) {
            for (int t = 0; t < DESIGN_SLOTS; t++) {
                show(design_payloads[t], DESIGN_PAYLOAD_BYTES);
                for (int h = 0; h < DESIGN_HOPS; h++) {
                    show(design_packets[h][t], design_hops[h].bytes);
                    printf("%d,", design_erased[h][t]);
                }
                show(design_outputs[t], DESIGN_PAYLOAD_BYTES);
            }
            return 0;
        }"""
    vectors, expected = file_of("forward")["vectors"], []
    for slot, payload in enumerate(vectors["payloads"]):
        expected.append(payload)
        for packets, erased in zip(vectors["packets"], vectors["erased"], strict=True):
            expected += [packets[slot], str(int(slot in erased))]
        expected.append(vectors["outputs"][slot])
    assert run_c(text_of("forward", "c"), program).stdout.decode().split(",")[:-1] == expected


@pytest.mark.parametrize("text", [NASTY, NASTY * 40], ids=["short", "past the longest literal"])
def test_text_stays_text_in_c(run_c, text):
    program = r"""
        #include <stdio.h>
        #include <string.h>
        #include "design.h"
        int main(void) {
            const struct design_hop *hop = design_hops;
            const struct design_setting *setting = design_request;
            while (strcmp(setting->name, "channel")) setting++;
            printf("%s%s%s%s", hop->kind, hop->body, hop->header, hop->numbers[0].name);
            printf("%s", setting->value);
            return hop->numbers[1].values[0] != -INT64_MAX;
        }"""
    done = run_c(exported(wordy(text), "c"), program)
    assert (done.returncode, done.stdout.decode()) == (0, f"{text * 4}trace:{text}")


@pytest.mark.parametrize("form", ["json", "toml"])
def test_text_stays_text_in_files_that_load(tmp_path, form):
    design = wordy(NASTY)
    (tmp_path / "design").write_text(text := exported(design, form), encoding="utf-8")
    assert designer.load(tmp_path / "design") == design
    assert not re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f]", text)


def test_plugin_text_stays_text_in_markdown():
    sheet = exported(wordy(NASTY), "markdown")
    assert set(structure(sheet)) <= set(structure(text_of("subset", "markdown")))
    assert sum(NASTY.partition("\n")[0] in cell for cell in cells(sheet)) == 9


@pytest.mark.thorough
@settings(max_examples=30)
@given(st.text(st.sampled_from("\\`*_[]()<>|&#~!;:-=+\"'a1 \n\r\t\x00é"), max_size=12))
@example(NASTY)
def test_trace_names_stay_text_in_markdown_and_toml(text):
    design, plain = (with_trace_name(sample("subset"), name) for name in (f"{text}.", "x"))
    sheet = exported(design, "markdown")
    assert structure(sheet) == structure(exported(plain, "markdown"))
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    assert f"trace:{shown}." in cells(sheet)
    assert tomllib.loads(exported(design, "toml"))["request"]["channel"][0] == f"trace:{text}."


@pytest.mark.parametrize("form", ["json", "toml", "c", "markdown"])
def test_file_name_that_is_not_unicode(cli, tmp_path, form):
    with_trace_name(sample("subset"), "caf\udce9.txt").save(tmp_path / "design.json")
    result = cli("export", tmp_path / "design.json", "--format", form)
    assert result.status == 0
    assert "\\udce9.txt" in result.out


@pytest.mark.parametrize(
    ("form", "mark"),
    [
        ("json", '"unverified": true'),
        ("toml", "unverified = true"),
        ("c", "#define DESIGN_UNVERIFIED 1"),
        ("markdown", "# Data sheet: claims (unverified)"),
    ],
)
def test_unverified_design_is_marked(form, mark):
    assert mark in exported(plugin_design(Claims), form)
    assert mark not in exported(plugin_design(Bare), form).replace("bare", "claims")
    assert "Unverified" not in text_of("subset", form)


def test_matrix_too_large_to_list(gcc, tmp_path, monkeypatch):
    monkeypatch.setattr(construction, "_MAX_ENTRIES_A_MATRIX", 8)
    design = sample("subset")
    listed = [m["generator"] for m in json.loads(exported(design, "json"))["code"]["matrices"]]
    assert [generator is None for generator in listed] == [False, True, True]
    assert exported(design, "markdown").count("Too large to list") == 2
    (tmp_path / "design.toml").write_text(exported(design, "toml"))
    assert designer.load(tmp_path / "design.toml") == design
    (tmp_path / "design.h").write_text(exported(design, "c"))
    gcc("-c", "-x", "c", "design.h")


def test_data_sheet_has_the_vectors_of_the_json():
    vectors = file_of("forward")["vectors"]
    table = text_of("forward", "markdown").partition("| slot | payload |")[2].splitlines()[2:]
    columns = list(zip(*(line.strip("| ").split(" | ") for line in table), strict=True))
    _, payloads, *hops, outputs = columns
    assert list(payloads) == vectors["payloads"]
    assert [cell.strip("-") for cell in outputs] == vectors["outputs"]
    assert [[cell.strip("- x") for cell in hop] for hop in hops] == vectors["packets"]
    assert [[t for t, cell in enumerate(hop) if "x" in cell] for hop in hops] == vectors["erased"]
