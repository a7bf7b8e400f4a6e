"""A design through its file and back."""

import tempfile
from pathlib import Path

import numpy as np

from designer.design.file import load
from designer.design.runner import Runner
from designer.support.errors import InputError
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw


def export(case: Case, rng: np.random.Generator) -> None:
    design = case.design
    if (listed := len(case.scheme.wire_format(case.code))) not in (0, case.hops):
        raise Flaw(f"`wire_format` gives {listed} entries for {case.hops} hops")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.json")
        design.save(path)
        try:
            loaded = load(path)
        except InputError as error:
            cause = str(error).replace(str(path), "it").partition(". ")[0]
            raise Flaw(f"the saved design does not load: {cause}") from None
    before, after = design.to_dict(), loaded.to_dict()
    if changed := [key for key in before if before[key] != after[key]]:
        raise Flaw(f"saving and loading changes {', '.join(changed)}")
    if case.has_codec:
        slots = 2 * design.T + 2
        sent = [rng.bytes(design.payload_bytes) for _ in range(slots)]
        mixed = loaded.packet_codec()._replace(source=design.packet_codec().source)
        runner = Runner(mixed, case.timing.schedules)
        calm = runner.whole_slots(np.zeros((case.hops, slots), bool))
        if list(runner.run(sent, calm, slots))[design.T :] != sent[: design.T + 2]:
            raise Flaw("the loaded design's nodes do not decode the original's packets")
