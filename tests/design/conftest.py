import json

import pytest

from designer.verify import guarantee
from export.samples import SAMPLES, file_of
from export.stream_samples import stream_file


@pytest.fixture(autouse=True)
def _brief_verification(monkeypatch):
    """These tests are about the file; a few hundred slots through the codec will do."""
    monkeypatch.setattr(guarantee, "_EFFORT", guarantee._EFFORT / 500)


@pytest.fixture
def edited(tmp_path):
    """Writes a sample's file with some values replaced: edited({"code.N.0": 3}). ... deletes."""

    def write(changes, name="subset"):
        content = file_of(name) if name in SAMPLES else stream_file(name)
        for place, value in changes.items():
            *parents, last = (int(step) if step.isdigit() else step for step in place.split("."))
            holder = content
            for step in parents:
                holder = holder[step]
            if value is ...:
                del holder[last]
            else:
                holder[last] = value
        (tmp_path / "design.json").write_text(json.dumps(content))
        return tmp_path / "design.json"

    return write
