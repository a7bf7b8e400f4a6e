"""Which checks there are, to which schemes each applies, and running them."""

import inspect
import random
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer.plugins import registry
from designer.plugins.failures import described
from designer.scheme import Code, Scheme
from designer.scheme.contract import overrides
from designer.scheme.space import labelled
from designer.verify.conformance import causality, claims, losses, redundancy, roundtrip, shortcuts
from designer.verify.conformance.report import Flaw, Outcome, Report
from designer.verify.conformance.sample import Case, laid_out, quick_ones, sample_codes


class _Check(NamedTuple):
    name: str
    run: Callable[[Case, np.random.Generator], None]
    shown: str
    """What passing shows."""
    shown_without_codec: str = ""
    needs: tuple[str, ...] = ()
    """It applies to schemes that have any of these methods; with none listed, to all."""


_CHECKS = (
    _Check(
        "sizes",
        claims.sizes,
        "every packet had its stated length",
        "no rate is above the known bounds",
    ),
    _Check(
        "guarantee",
        claims.guarantee,
        "the codec and `lost` lose nothing within N",
        "`lost` loses nothing within N",
    ),
    _Check(
        "model",
        claims.model,
        "`lost` matches the codec, which gave no wrong bytes",
        needs=("codec",),
    ),
    _Check("healing", claims.healing, "the losses stop once the erasures do"),
    _Check("causality", causality.causality, "nothing is known before it arrives"),
    _Check(
        "loss",
        losses.loss,
        "the formulas hold on i.i.d., bursty and recorded hops",
        needs=("exact_loss", "loss_lower_bound"),
    ),
    _Check("rate bound", shortcuts.rate_bound, "no tuned value passes it", needs=("Tuned",)),
    _Check("delay", shortcuts.delay, "lowering T to it changes nothing", needs=("delay",)),
    _Check("survives", shortcuts.survives, "its verdicts are those of `lost`", needs=("survives",)),
    _Check("starts", shortcuts.starts, "the search can read them", needs=("starts",)),
    _Check("export", roundtrip.export, "each design is the same after saving and loading"),
)


def check_scheme(
    name: str, seed: int = 0, progress: Callable[[str, int], None] = lambda doing, done: None
) -> Report:
    """Each check runs over the whole sample, or until its first failure."""
    scheme = registry.find(name)
    cases, sampled = _sample(scheme, seed)
    outcomes = [sampled]
    if cases:
        for check in _CHECKS:
            progress(check.name, len(outcomes))
            outcomes.append(_outcome(check, scheme, cases, seed))
        outcomes.append(_redundancy(scheme, seed))
    return Report(name, not overrides(scheme, "codec"), len(cases), tuple(outcomes))


def _sample(scheme: Scheme, seed: int) -> tuple[list[Case], Outcome]:
    cases: list[Case] = []
    trying = None
    try:
        codes = sample_codes(scheme, random.Random(seed))
        distinct = {tuple(labelled(code).items()): code for code in codes}
        for turn, trying in enumerate(distinct.values()):
            cases += filter(None, [laid_out(scheme, trying, turn + seed % 60)])
    except (Exception, SystemExit) as error:
        return [], _failure("codes", scheme, error, trying)
    if not (cases := quick_ones(cases)):
        return [], Outcome("codes", "failed", "the parameters allow no code that fits a packet")
    hops, longest = sorted({case.hops for case in cases}), max(case.code.T for case in cases)
    span = f"{hops[0]} to {hops[-1]}" if len(hops) > 1 else hops[0]
    detail = f"{len(cases)} drawn; hops: {span}; T up to {longest}"
    return cases, Outcome("codes", "passed", detail)


def _outcome(check: _Check, scheme: Scheme, cases: Sequence[Case], seed: int) -> Outcome:
    if check.needs and not any(_has(scheme, feature) for feature in check.needs):
        return _skipped(check.name, *check.needs)
    rng = np.random.default_rng(seed)
    for case in cases:
        try:
            check.run(case, rng)
        except (Exception, SystemExit) as error:
            sized = {key: getattr(case.layout, key) for key in ("field_size", "payload_bytes")}
            return _failure(check.name, scheme, error, case.code, sized)
    limited = "" if _has(scheme, "codec") else check.shown_without_codec
    return Outcome(check.name, "passed", limited or check.shown)


def _redundancy(scheme: Scheme, seed: int) -> Outcome:
    if not _has(scheme, "redundant"):
        return _skipped("redundant", "redundant")
    try:
        compared = redundancy.redundant(scheme, np.random.default_rng(seed))
    except (Exception, SystemExit) as error:
        return _failure("redundant", scheme, error, None)
    if not compared:
        return Outcome("redundant", "skipped", "it skips no code in a space small enough to list")
    return Outcome(
        "redundant", "passed", f"{compared} skipped codes each have a match that is kept"
    )


def _has(scheme: Scheme, feature: str) -> bool:
    if feature == "Tuned":
        return shortcuts.tuned_parameter(scheme) is not None
    return overrides(scheme, feature)


def _skipped(name: str, *features: str) -> Outcome:
    return Outcome(name, "skipped", "it has no " + " or ".join(f"`{f}`" for f in features))


def _failure(
    name: str,
    scheme: Scheme,
    error: BaseException,
    code: Code | None,
    sized: dict[str, Any] | None = None,
) -> Outcome:
    flaw = error if isinstance(error, Flaw) else Flaw(_with_line(scheme, error))
    if flaw.code:
        code, sized = flaw.code, None
    facts = code._asdict() | (sized or {}) if code else None
    return Outcome(name, "failed", str(flaw), facts, flaw.pattern)


def _with_line(scheme: Scheme, error: BaseException) -> str:
    """The exception, and the last line of the plugin's own file that it passed through."""
    file = getattr(inspect.getmodule(type(scheme)), "__file__", None)
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    where = [f" ({Path(f.filename).name}, line {f.lineno}, in `{f.name}`)" for f in own[-1:]]
    return described(error) + "".join(where)
