"""What a scheme or tool says to people."""

import numpy as np

from designer.scheme import Tool
from designer.scheme.contract import overrides
from designer.support.errors import InputError, quoted
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw


def words(case: Case, rng: np.random.Generator) -> None:
    scheme, code = case.scheme, case.code
    text = scheme.in_words(code, case.problem.traffic)
    if text is not None and not (isinstance(text, str) and text.strip()):
        raise Flaw(f"`in_words` must give a sentence or None, not {text!r}")
    by_hop = scheme.diagram_rows(code)
    if by_hop is None:
        return
    if len(by_hop) != case.hops:
        raise Flaw(f"`diagram_rows` gives {len(by_hop)} entries for {case.hops} hops")
    if early := [slot for rows in by_hop for marks in rows.values() for slot in marks if slot < 0]:
        raise Flaw(f"`diagram_rows` marks slot {early[0]}, before the message has entered")


def setting(case: Case, rng: np.random.Generator) -> None:
    """What a user pastes must make the program run the code whose figures were printed."""
    tool, code, traffic = case.scheme, case.code, case.problem.traffic
    assert isinstance(tool, Tool)
    text, remarks = tool.setting(code, traffic), tool.remarks(code, traffic)
    if not isinstance(text, str) or not text.strip():
        raise Flaw(f"`setting` must give the text to paste, not {text!r}")
    if isinstance(remarks, str) or isinstance(tool.left_out, str):
        raise Flaw("`remarks` and `left_out` must be lists of sentences, not one string")
    # A code that was drawn from the parameters need not suit any one stream.
    if case.offered_for is None and overrides(tool, "code_series"):
        return
    try:
        read = tool.read_setting(text, traffic)
    except InputError as error:
        cause = str(error).rstrip(".")
        raise Flaw(f"`read_setting` refuses {quoted(text, 200)} of `setting`: {cause}") from None
    for name, value in read.items():
        if value != code.params.get(name):
            raise Flaw(f"`setting` gives {quoted(text, 200)}, which reads back as {name}={value}")
