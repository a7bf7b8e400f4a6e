import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from designer.design.file.schema import json_schema
from designer.output.export import exported
from export.samples import SAMPLES, Claims, file_of, plugin_design

DOCS = Path(__file__).parents[2] / "docs"
PUBLISHED = json.loads((DOCS / "design.schema.json").read_text())
VALIDATOR = Draft202012Validator(PUBLISHED)


def test_published_schema_is_current(cli):
    """If not: designer export --schema --out docs/design.schema.json"""
    Draft202012Validator.check_schema(PUBLISHED)
    assert json_schema() == PUBLISHED == cli("export --schema").json


@pytest.mark.parametrize("name", SAMPLES)
def test_exports_validate(name):
    assert list(VALIDATOR.iter_errors(file_of(name))) == []


def test_files_with_a_loss_and_from_a_plugin_validate(cli, tmp_path):
    path = tmp_path / "design.json"
    assert (
        cli("evaluate symbol-wise --latency 30ms --interval 10ms --N 1,1 --out", path).status == 0
    )
    for text in path.read_text(), exported(plugin_design(Claims), "json"):
        assert list(VALIDATOR.iter_errors(json.loads(text))) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"T": -1},
        {"N": []},
        {"code": ...},
        {"format_version": 4},
        {"T": 501},
        {"format_version": 2, "repair": ...},
        {"vectors.payloads.0": "xy"},
    ],
)
def test_schema_rejects_damage(edited, changes):
    assert not VALIDATOR.is_valid(json.loads(edited(changes).read_text()))


def test_page_names_every_key():
    page = (DOCS / "file-formats.md").read_text(encoding="utf-8")
    parts = [part for name, part in PUBLISHED["$defs"].items() if name != "ResolvedRequest"]
    keys = {key for part in (PUBLISHED, *parts) for key in part["properties"]}
    assert [key for key in sorted(keys) if f"`{key}`" not in page] == []
