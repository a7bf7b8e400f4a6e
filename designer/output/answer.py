"""A search's result in sentences and rows, the same in the terminal and on a page."""

from collections.abc import Iterator, Sequence

from designer.design.record import Design
from designer.output import words
from designer.output.commands import options_text
from designer.output.families import family_remark
from designer.output.path import listing
from designer.problem.options import flag
from designer.search.obstacles import floor_scope
from designer.search.result import Result, Suggestion, problem_of
from designer.support import units

TABLE_HEADERS = (
    "scheme",
    "T",
    "N",
    "rate",
    "header",
    "field",
    "bytes",
    "effective",
    "extra",
    "loss",
)
TABLE_KEY = "header: bits. effective: payload / all bytes sent. ~: a simulated estimate."
LONGER_SEARCH = "A long --timeout, such as 300, buys more work."

_FLOOR_IN_SIGHT = 1e-3
"""A floor that is further than this below the pick's loss tells nobody anything."""
_LEAST_FLOOR = 1e-12
_MULTIPLYING = 1.0
"""The extra bandwidth that doubles the traffic."""


def headline(result: Result) -> str:
    """The answer in a few words."""
    best, request = result.best, result.request
    if best is None:
        proven = result.search.exhaustive
        if proven:
            return "No design fits."
        more = f" {LONGER_SEARCH}" if result.search.unfinished and not result.search.stopped else ""
        return f"No design was found, though not all were tried.{more}"
    if not words.is_uncoded(best):
        return f"Use {words.name(best)}."
    if best.setting is not None and best.extra:
        why = "its extra bandwidth is all headers" if best.extra > 0 else "it saves headers"
        return f"Use {words.name(best)} with no repairs; {why}."
    if request["objective"] == "loss":
        verb = "loses" if result.search.optimal else "was found that loses"
        return f"Use no code: within these limits none {verb} less."
    return "No code is needed."


def table_row(design: Design) -> tuple[str, ...]:
    """The cells under `TABLE_HEADERS`."""
    return (
        words.name(design),
        str(design.T),
        units.commas(design.N) if any(design.N) else "-",
        f"{design.rate:.3f}",
        str(max(design.header_bits)),
        str(design.field_size),
        str(design.packet_bytes),
        f"{design.effective_rate:.4f}",
        words.percent(design.extra),
        words.short_loss(design.loss),
    )


def no_entries(missing: Sequence[tuple[str, str]]) -> Iterator[str]:
    """For pairs of a scheme and why it has no design, one sentence a reason."""
    for reason in dict.fromkeys(why for _, why in missing):
        names = [name for name, why in missing if why == reason]
        yield f"No entry for {', '.join(names)}: {reason}."


def remarks(result: Result) -> Iterator[str]:
    """How good the pick is, and what to know before trusting it."""
    best = result.best
    assert best is not None
    yield " ".join(filter(None, (_verdict(result), _distance_to_ceiling(result, best))))
    if family := family_remark(result, best):
        yield family
    if best.setting is not None and result.own_best:
        yield _saving(best, result.own_best, result.request["objective"])
    if result.loss_in_bursts and not words.is_uncoded(best):
        loss = words.short_loss(result.loss_in_bursts) + " of messages" * bool(best.frame_loss)
        yield f"If the same loss comes in bursts of 3, it loses {loss} (try --burst 3)."
    if caution := _load_caution(result, best):
        yield caution
    if result.with_packets:
        yield _gain_by_packets(result, best, result.with_packets)
    if face_value := face_value_text(result):
        yield face_value
    yield from _holdout(result)
    in_sight = best.loss and result.floor >= max(_LEAST_FLOOR, _FLOOR_IN_SIGHT * best.loss.value)
    if in_sight:
        codes = f"No code{floor_scope(problem_of(result))}"
        yield f"{codes} can lose less than {units.scientific(result.floor)} here (the floor)."


def face_value_text(result: Result) -> str | None:
    """That the length of the traces has decided, and what would do otherwise."""
    if (design := result.at_face_value) is None or result.obstacles:
        return None
    what = "decides this pick" if result.best else "is what rules every design out"
    return (
        f"The log's length {what}: a limit must hold for the top of the 95% interval. On its face "
        f"value, this would do: {words.outcome_text(design)}. Record for longer to find out."
    )


def advice_opening(result: Result) -> str | None:
    """What goes before the suggestions, or in their place."""
    if result.suggestions:
        binding = dict.fromkeys(flag(name) for s in result.suggestions for name in s.changes)
        which = "Any one of these changes" if len(result.suggestions) > 1 else "This change"
        return f"What binds: {', '.join(binding)}. {which} would fit:"
    if result.search.exhaustive and not result.search.stopped and not result.obstacles:
        return "Loosening any one limit is not enough; the reasons below show which bind."
    return None


def trace_advice(result: Result) -> str | None:
    """For a request that nothing fits: why a code may miss a limit that it meets on the trace."""
    if face_value := face_value_text(result):
        return face_value
    request = result.request
    limited = request["max_loss"] or request.get("max_frame_loss")
    if result.obstacles or not (limited and request.get("trace_sha256")):
        return None
    return (
        "On a trace, a loss limit must hold for the top of the 95% interval, so even a code that "
        "loses nothing there can miss it. Record for longer, or use the --channel that "
        "'designer fit' gives."
    )


def change_text(suggestion: Suggestion) -> str:
    """Such as `--T 14`."""
    return options_text(suggestion.changes)


def quote_text(suggestion: Suggestion) -> str:
    """What the changed request gets."""
    return words.outcome_text(suggestion.design) + ", or a cheaper design" * suggestion.is_bound


def _load_caution(result: Result, best: Design) -> str | None:
    request = result.request
    if best.extra < _MULTIPLYING or not best.wire_bitrate or request.get("link_rate"):
        return None
    resending = "" if request.get("rtt") else ", and --rtt if receivers can answer"
    return (
        f"This sends {1 + best.extra:.2g} times the traffic, and loss often grows with load. If "
        f"the link may be full, give --link-rate{resending}."
    )


def _gain_by_packets(result: Result, best: Design, other: Design) -> str:
    opening = "With --interval, unlike --pps, repair packets are left out by default"
    if result.request["objective"] == "loss" and best.loss and other.loss:
        gains = other.loss.high < best.loss.value
    else:
        gains = other.extra < best.extra
    if not gains:
        return f"{opening}; here they would gain nothing."
    return f"{opening}. --repair packets gives {words.outcome_text(other)}."


def _verdict(result: Result) -> str:
    search, request = result.search, result.request
    if not search.optimal:
        why = {
            "trials": "the trials ran out",
            "timeout": "the time ran out",
            "interrupted": "the search was interrupted",
        }.get(search.stopped or "", "not every design could be ruled out")
        trials = f" in {search.trials:,} trial{'s' * (search.trials != 1)}" * bool(search.trials)
        verdict = f"The best found{trials}; there may be a better one, as {why}."
        return f"{verdict} {LONGER_SEARCH}" if search.unfinished and not search.stopped else verdict
    if request.get("tool"):
        return f"The best setting of {listing(request['tool'])}."
    count = len(problem_of(result).schemes)
    return f"The best of these {count} schemes." if count > 1 else "The best of this scheme."


def _distance_to_ceiling(result: Result, best: Design) -> str | None:
    ceiling = result.rate_ceiling
    if ceiling is None or ceiling >= 1 or words.is_uncoded(best) or best.repair != "inside":
        return None
    # The ceiling knows nothing of a transport, so its bytes are left out of the comparison.
    gap = max(0.0, 1 - best.payload_bytes / (best.packet_bytes - best.overhead) / ceiling)
    subject = "Transport aside, its rate" if best.overhead else "Its rate"
    distance = f"{gap:.0%} below" if gap >= 0.01 else "within 1% of"
    return (
        f"{subject} is {distance} {ceiling:.3f}, which no code with one packet a slot can "
        "pass within the loss limit."
    )


def _saving(tool: Design, own: Design, objective: str) -> str:
    opening = f"Without --tool, our best code is {words.outcome_text(own)}"
    saved = tool.extra - own.extra
    if objective == "loss":
        return f"{opening}."
    if saved <= 0:
        return f"{opening}: it would save nothing."
    if tool.wire_bitrate and own.wire_bitrate:
        return (
            f"{opening}: it would save {words.bitrate_text(tool.wire_bitrate - own.wire_bitrate)}."
        )
    return f"{opening}: it would save {saved / (1 + tool.extra):.0%} of the bandwidth."


def _holdout(result: Result) -> Iterator[str]:
    warning = "A pick tuned on a trace flatters itself"
    if holdout := result.holdout:
        yield (
            f"{warning}. The pick made on the first half, "
            f"{words.name(holdout.design)} with {words.settings(holdout.design)}, loses "
            f"{words.short_loss(holdout.design.loss)} there and "
            f"{words.short_loss(holdout.loss)} on the second."
        )
    elif not result.search.stopped and result.request.get("trace_sha256"):
        yield f"{warning}, and this could not be tested: its first half gave no pick."
