"""Which checks there are, to which schemes each applies, and running them."""

import inspect
import random
import traceback
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer.plugins import registry
from designer.plugins.failures import PluginFailure, described, running_plugin_code
from designer.problem.way_back import resending_form
from designer.scheme import Code, PacketScheme, ResendScheme, Scheme, Tool
from designer.scheme.contract import in_first_field, overrides
from designer.verify.conformance import (
    causality,
    claims,
    losses,
    redundancy,
    roundtrip,
    sample,
    series,
    shortcuts,
    words,
)
from designer.verify.conformance.case import Case, model_name
from designer.verify.conformance.report import Flaw, Outcome, Report
from designer.verify.conformance.resending import check_resending


class _Check(NamedTuple):
    name: str
    run: Callable[[Case, np.random.Generator], None]
    shown: str
    """What passing shows."""
    shown_without_codec: str = ""
    needs: tuple[str, ...] = ()
    """It applies to schemes that have any of these methods; with none listed, to all."""
    kind: type = Scheme
    """It is left out of the report on schemes of another kind."""
    is_slow: bool = False
    """It simulates each code many times, so the codes at long delays are spared it."""


_CHECKS = (
    _Check(
        "sizes",
        claims.sizes,
        "every packet had its stated length",
        "no rate is above the known bounds",
    ),
    _Check(
        "schedules",
        claims.schedules,
        "they match `sizes`, and the codec's packets and bytes",
        "they match `sizes`",
        kind=PacketScheme,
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
    _Check("period", claims.period, "the losses repeat with it", needs=("code_period",)),
    _Check(
        "silence",
        claims.silence,
        "relays fall silent as `passes_erasures_on` says",
        "there is no codec to hold `passes_erasures_on` to",
        needs=("passes_erasures_on",),
    ),
    _Check(
        "loss",
        losses.loss,
        "the formulas hold on i.i.d., bursty and recorded hops",
        needs=("exact_loss", "loss_lower_bound"),
    ),
    _Check(
        "frame loss",
        losses.frame_loss,
        "the formula holds on i.i.d. and bursty hops",
        needs=("exact_frame_loss",),
    ),
    _Check(
        "block loss",
        losses.block_loss,
        "it lies within the bounds that the loss of messages sets",
        needs=("exact_block_loss",),
        kind=PacketScheme,
    ),
    _Check(
        "range bound",
        losses.partial_bound,
        "no code loses less than `partial_loss_bound` allows",
        needs=("partial_loss_bound",),
        is_slow=True,
    ),
    _Check(
        "screening",
        losses.screening,
        "no estimate is over twice the loss",
        needs=("screening_loss",),
        is_slow=True,
    ),
    _Check("rate bound", shortcuts.rate_bound, "no tuned value passes it", needs=("Tuned",)),
    _Check("delay", shortcuts.delay, "lowering T to it changes nothing", needs=("delay",)),
    _Check("survives", shortcuts.survives, "its verdicts are those of `lost`", needs=("survives",)),
    _Check("starts", shortcuts.starts, "the search can read them", needs=("starts",)),
    _Check("words", words.words, "they can be printed", needs=("in_words", "diagram_rows")),
    _Check("setting", words.setting, "it reads back as the same code", kind=Tool),
    _Check("export", roundtrip.export, "each design is the same after saving and loading"),
)
_WITHOUT_GUARANTEE = "it claims none; nothing is lost without erasures, or in its lone bursts"


def check_scheme(
    name: str, seed: int = 0, progress: Callable[[str, int], None] = lambda doing, done: None
) -> Report:
    """Each check runs over the whole sample, or until its first failure."""
    scheme = registry.find(name)
    if isinstance(scheme, ResendScheme):
        return check_resending(scheme, seed)
    with_series, offers = _series(scheme, seed)
    cases, sampled = _sample(scheme, offers, seed)
    outcomes = [sampled]
    if cases:
        for check in _CHECKS:
            if isinstance(scheme, check.kind):
                progress(check.name, len(outcomes))
                outcomes.append(_outcome(check, scheme, cases, seed))
        outcomes += [_redundancy(scheme, seed), with_series]
    if resending := resending_form(scheme):
        report = check_resending(resending, seed)
        outcomes += report.failures or [Outcome("resending", "passed", report.verdict.rstrip("."))]
    return Report(name, not overrides(scheme, "codec"), len(cases), tuple(outcomes))


def _running() -> AbstractContextManager[None]:
    """A check does little but run the plugin, so whatever it raises is that check's failure."""
    return running_plugin_code("the check failed")


def _series(scheme: Scheme, seed: int) -> tuple[Outcome, list[series.Offer]]:
    """The outcome, and the codes that were offered if they are sound."""
    if not _has(scheme, "code_series"):
        return _skipped("series", "code_series"), []
    try:
        with _running():
            offers = list(series.offers(scheme, sample.hop_counts(scheme), random.Random(seed)))
            compared = series.check_series(offers, np.random.default_rng(seed))
    except PluginFailure as failure:
        return _failure("series", scheme, failure, None), []
    if not compared:
        return Outcome("series", "skipped", "it offers no code for the problems tried"), []
    detail = f"over {compared} codes of {len(offers)} series, no rise in rate or loss was seen"
    return Outcome("series", "passed", detail), offers


def _sample(
    scheme: Scheme, offers: Sequence[series.Offer], seed: int
) -> tuple[list[Case], Outcome]:
    drawn = sample.Sample(scheme, seed)
    try:
        with _running():
            cases = drawn.cases(offers)
    except PluginFailure as failure:
        return [], _failure("codes", scheme, failure, drawn.trying)
    if not cases:
        return [], Outcome("codes", "failed", "the parameters allow no code that fits a packet")
    hops, longest = sorted({case.hops for case in cases}), max(case.code.T for case in cases)
    span = f"{hops[0]} to {hops[-1]}" if len(hops) > 1 else hops[0]
    detail = f"{len(cases)} drawn; hops: {span}; T up to {longest}"
    if longest < drawn.too_large_at:
        detail += "; longer ones are too large to run here, so give such a design to `verify`"
    return cases, Outcome("codes", "passed", detail)


def _outcome(check: _Check, scheme: Scheme, cases: Sequence[Case], seed: int) -> Outcome:
    if check.needs and not any(_has(scheme, feature) for feature in check.needs):
        return _skipped(check.name, *check.needs)
    rng = np.random.default_rng(seed)
    for case in cases:
        if check.is_slow and case.is_long:
            continue
        try:
            with _running():
                check.run(case, rng)
        except PluginFailure as failure:
            sized = {key: getattr(case.layout, key) for key in ("field_size", "payload_bytes")}
            return _failure(check.name, scheme, failure, case.code, sized)
    limited = "" if _has(scheme, "codec") else check.shown_without_codec
    shown = (limited or check.shown).replace("`lost`", model_name(scheme))
    if check.run is claims.guarantee and not scheme.has_guarantee:
        shown = (
            _WITHOUT_GUARANTEE if _has(scheme, "codec") else _WITHOUT_GUARANTEE.partition(",")[0]
        )
    return Outcome(check.name, "passed", shown)


def _redundancy(scheme: Scheme, seed: int) -> Outcome:
    if not _has(scheme, "redundant"):
        return _skipped("redundant", "redundant")
    try:
        with _running():
            bound = in_first_field(scheme)
            compared = redundancy.redundant(bound, np.random.default_rng(seed))
    except PluginFailure as failure:
        return _failure("redundant", scheme, failure, None)
    if not compared:
        return Outcome("redundant", "skipped", "it skips no code in a space small enough to list")
    return Outcome(
        "redundant", "passed", f"{compared} skipped codes each have a match that is kept"
    )


def _has(scheme: Scheme, feature: str) -> bool:
    if feature == "Tuned":
        return shortcuts.tuned_parameter(scheme) is not None
    if feature == "exact_block_loss":
        return getattr(type(scheme), feature) is not PacketScheme.exact_block_loss
    return overrides(scheme, feature)


def _skipped(name: str, *features: str) -> Outcome:
    return Outcome(name, "skipped", "it has no " + " or ".join(f"`{f}`" for f in features))


def _failure(
    name: str,
    scheme: Scheme,
    failure: PluginFailure,
    code: Code | None,
    sized: dict[str, Any] | None = None,
) -> Outcome:
    error = failure.__cause__ or failure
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
