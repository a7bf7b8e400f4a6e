import doctest
import importlib
from pathlib import Path

import pytest

import designer
import designer_schemes

ROOTS = [Path(package.__file__).parent for package in (designer, designer_schemes)]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
    for root in ROOTS
    for path in root.rglob("*.py")
    if ">>> " in path.read_text()
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted > 0
    assert outcome.failed == 0
