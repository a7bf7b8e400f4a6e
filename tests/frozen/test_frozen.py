"""Released files keep loading, and their codecs keep sending the same bytes.

Never write the files of a released version again: a failure here means that users' files break.
"""

import json
from pathlib import Path

import pytest

import designer
from export.samples import SAMPLES

FILES = sorted(Path(__file__).parent.glob("v*/*.json"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")


def test_every_built_in_scheme_has_a_file():
    assert {path.stem for path in FILES} == {scheme for scheme, *_ in SAMPLES.values()}


@each_file
def test_file_loads_whole(path):
    stored, design = json.loads(path.read_text()), designer.load(path)
    assert f"v{stored.pop('format_version')}" == path.parent.name
    del stored["code"], stored["vectors"]
    loaded = design.to_dict() | {"request": design.request}
    assert {key: loaded[key] for key in stored} == stored


@each_file
def test_codec_reproduces_the_vectors(path):
    vectors = json.loads(path.read_text())["vectors"]
    source, relays, destination = designer.load(path).codec()
    stages = [[source.send(bytes.fromhex(payload)) for payload in vectors["payloads"]]]
    steps = [*(relay.forward for relay in relays), destination.receive]
    for step, erased in zip(steps, vectors["erased"], strict=True):
        stages.append([step(None if t in erased else data) for t, data in enumerate(stages[-1])])
    seen = [[(data or b"").hex() for data in stage] for stage in stages]
    assert seen == [*vectors["packets"], vectors["outputs"]]
