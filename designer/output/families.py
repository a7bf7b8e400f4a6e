"""FEC or retransmission: which won, and what the other would cost."""

from designer.design.record import Design
from designer.output import words
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.problem.resolved import is_stream
from designer.problem.timing import traffic_of
from designer.search.result import Result, problem_of
from designer.support import units

_WORTH_SAYING = 0.01
"""A smaller saving in extra bandwidth does not pay for a way back."""


def family_remark(result: Result, best: Design) -> str | None:
    """One line on the family that did not win; None if there is nothing to say."""
    request = result.request
    if request.get("tool") or request["scheme"] or request["repair"] != "any":
        return None
    if words.is_uncoded(best):
        return None
    if not request.get("rtt"):
        return _what_rtt_might_save(result, best)
    resends = best.repair == "resend"
    other = next((d for d in result.alternatives if (d.repair == "resend") != resends), None)
    if resends:
        if other is None:
            return "Resending wins: no code without a way back was found to fit."
        return f"Resending wins. The best FEC found is {words.outcome_text(other)}."
    if other:
        return f"FEC wins. The best resending found is {words.outcome_text(other)}."
    problem = problem_of(result)
    shortest = min(units.duration(text, "--rtt") for text in request["rtt"])
    if shortest > problem.T * (problem.traffic.interval or 0):
        return "FEC wins: after the way there, no round trip fits in the budget."
    return "FEC wins: no way of resending was found to fit."


def _what_rtt_might_save(result: Result, best: Design) -> str | None:
    request, interval = result.request, traffic_of(result.request).interval
    loss = max(request["loss"])
    if not (is_stream(request) and interval) or request["objective"] != "rate" or loss == 1:
        return None
    budget = request["T"] * interval
    if request["N"] or not budget or 2 * units.duration(request["propagation"] or 0, "") > budget:
        return None
    plain = best.payload_bytes + request["overhead"]
    header = HEADER_BYTES + LENGTH_BYTES + 1 + (request["T"] > 255)
    extra = (plain + header) / plain / (1 - loss) - 1
    if best.extra - extra < _WORTH_SAYING:
        return None
    return (
        f"If receivers can answer, with a round trip well under {units.time_in_words(budget)}, "
        f"resending might need only {words.percent(extra)} extra (try --rtt)."
    )
