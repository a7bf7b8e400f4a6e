"""`verify`: each claim of a design file against the code that it constructs."""

from collections.abc import Iterator, Sequence

import numpy as np

from designer.coding import galois_field, generator_matrix
from designer.design.code_section import block_shapes
from designer.design.file import Reading
from designer.design.record import Design, parts
from designer.design.runner import Stream
from designer.plugins.failures import blamed_on
from designer.scheme.properties import erasure_model
from designer.support.arrays import Mask
from designer.support.errors import PluginError
from designer.support.files import FilePath
from designer.verify import agreement
from designer.verify.counterexample import first_failure
from designer.verify.guarantee import Examiner, Progress
from designer.verify.matrices import mds_flaw
from designer.verify.resending import resend_checks
from designer.verify.stated_loss import loss_checks
from designer.verify.verdict import Check, Verdict

_MODEL_SHARE = 0.05
_MOST_MODEL_SLOTS = 20_000


def verify_file(
    reading: Reading,
    bursts: Sequence[int] | None = None,
    seed: int = 0,
    progress: Progress = lambda doing, slots: None,
    path: FilePath | None = None,
) -> Verdict:
    """The file's claims are tried on the code that it constructs, even where the two disagree.

    Args:
        reading: The file.
        bursts: For each hop, a burst to try, all at once. Default: those of the file's request.
        seed: For the messages and the random patterns.
        progress: Is told what is being done, and how many slots were run.
        path: Where the file is, to find its traces.
    """
    stored, design, problems = reading
    agreed = "its sizes, rates and packet formats are those of its code"
    checks = [Check("file", not problems, "; ".join(problems) or agreed)]
    if stored.code.matrices or stored.format_version == 1:
        checks.append(_matrices(reading))
    if design is None or len(stored.N) != len(design.N):
        return Verdict(None, 0, tuple(checks))
    if stored.code.linear:
        checks += _block_matrices(design)
    if design.repair == "resend":
        with blamed_on(parts(design)[0]):
            checks += resend_checks(design, bursts or stored.request.survive_burst, seed, path)
        return Verdict(None, 0, (*checks, *loss_checks(design, path, seed)))
    examiner = Examiner(design, seed, progress)
    verdict = examiner.examine(stored.N, bursts or stored.request.survive_burst)
    checks += verdict.checks
    try:
        if not any(check.name == "codec" for check in checks):
            checks += _model_checks(design, examiner, seed)
        if stored.request.hops == len(stored.request.channel) == len(design.N):
            checks += loss_checks(design, path, seed)
    except PluginError as error:
        checks.append(Check("plugin", False, str(error).rstrip(".")))
    return Verdict(verdict.method, verdict.patterns, tuple(checks))


def _matrices(reading: Reading) -> Check:
    stored = reading.stored
    listed = [(m.generator, m.n, m.k) for m in stored.code.matrices if m.generator is not None]
    if stored.field_size.bit_count() > 1:
        return Check("matrices", False, f"there is no field GF({stored.field_size}) here")
    for rows, n, k in listed:
        if flaw := mds_flaw(rows, n, k, stored.field_size):
            return Check("matrices", False, f"the ({n}, {k}) matrix {flaw}")
    by_rule = len(stored.code.matrices) - len(listed)
    rest = f"; {by_rule} more are too large to list, and Reed-Solomon by rule" if by_rule else ""
    return Check("matrices", True, f"{len(listed)} in the file, each proved MDS{rest}")


def _block_matrices(design: Design) -> list[Check]:
    """A linear code's file lists no matrix, so those that its codec makes are proved."""
    scheme, code, _ = parts(design)
    field, shapes = galois_field(design.field_size), block_shapes(scheme, code)
    for n, k in shapes:
        if flaw := mds_flaw(generator_matrix(field, n, k).tolist(), n, k, field.size):
            return [Check("matrices", False, f"the ({n}, {k}) matrix {flaw}")]
    proved = f"{len(shapes)} of the codec, each proved MDS"
    return [Check("matrices", True, proved)] if shapes else []


def _model_checks(design: Design, examiner: Examiner, seed: int) -> Iterator[Check]:
    """That the codec loses what the model says, and that it recovers from an overload."""
    (scheme, code, _), timing, rng = parts(design), examiner.timing, np.random.default_rng(seed)

    def codec(erased: Mask) -> agreement.Fates:
        stream = Stream(design, seed)
        failed = stream.feed_packets(timing.by_packet(erased), erased.shape[1])
        wrong = np.zeros_like(failed)
        if stream.first_wrong is not None:
            wrong[stream.first_wrong] = True
        return agreement.Fates(failed & ~wrong, wrong)

    def model(erased: Mask) -> Mask:
        with blamed_on(scheme):
            return agreement.as_test(erasure_model(scheme, code))(erased)

    slots, messages, lost, fault = 0, 0, 0, None
    while not fault and slots <= min(_MOST_MODEL_SLOTS, examiner.slots * _MODEL_SHARE):
        for erased in (rough := list(agreement.rough_patterns(timing, design.N, rng))):
            fault = fault or agreement.disagreement(
                codec, model, erased, timing, "the loss model", examiner.slots
            )
            slots += erased.shape[1]
            messages, lost = messages + erased.shape[1] - code.T, lost + int(model(erased).sum())
    agreed = (
        f"under heavy loss, the codec lost the same {lost:,} of {messages:,} messages as the loss "
        "model, and gave no wrong bytes"
    )
    yield Check("model", False, *fault) if fault else Check("model", True, agreed)

    if examiner.late_anyway:
        return
    unhealed = agreement.long_after(lambda erased: np.logical_or(*codec(erased)), code.T)
    found = first_failure(unhealed, agreement.healing_pattern(rough[0], code.T), timing)
    grace = agreement.WINDOWS_TO_HEAL * (code.T + 1)
    outcome = "messages were still lost" if found else "no more messages were lost"
    yield Check("healing", not found, f"{grace:,} slots after heavy loss, {outcome}", found)
