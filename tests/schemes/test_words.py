"""What the schemes with parity inside the packet tell a network engineer."""

from fractions import Fraction

import pytest

import designer
from designer.scheme import Code, Traffic
from support import WITH_GUARANTEE, sizes_only

VOICE = Traffic(Fraction(1, 50))


def copies(period, parities):
    params = {
        "relay": "forward",
        "k": 1,
        "run": 1,
        "period": (period,),
        "split": (period * parities,),
    }
    return "staggered", Code(period * parities, (parities, 0), params)


@pytest.mark.parametrize(
    ("scheme", "code", "words"),
    [
        (*copies(6, 1), "Send each message again 120 ms later."),
        (*copies(2, 3), "Send each message again 40 ms, 80 ms and 120 ms later."),
        (*copies(2, 5), "Send each message 5 more times, 40 ms apart."),
        (
            "forward",
            Code(11, (2, 2), {}),
            "Cut each message into 8 pieces, and add to its packet 4 pieces of parity over the "
            "messages of the last 220 ms.",
        ),
        (
            "message-wise",
            Code(1, (1, 0), {"split": (1, 0)}),
            "On hop 1, send each message again 20 ms later. On hop 2, send each message as it is. "
            "Each relay repairs what it can before it passes a message on.",
        ),
        ("forward", Code(3, (0, 0), {}), None),
        ("adaptive", Code(3, (0, 0), {}), None),
    ],
)
def test_wording(scheme, code, words):
    assert designer.schemes()[scheme].in_words(code, VOICE) == words


@pytest.mark.parametrize("name", WITH_GUARANTEE)
def test_each_scheme_has_words_and_no_period(name):
    design, scheme = sizes_only(name, 6, (1, 2), payload=12), designer.schemes()[name]
    code = Code(design.T, design.N, design.params)
    assert " ms" in scheme.in_words(code, VOICE)
    assert scheme.code_period(code) == 1
