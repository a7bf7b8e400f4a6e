"""Designs that between them reach every part of the C library."""

import designer
from designer.design.record import build
from designer.packets.sizing import lay_out
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import (
    Code,
    EncodeHop,
    ForwardHop,
    LinearCode,
    LinearPacketScheme,
    LinearScheme,
    Own,
    RecodeHop,
    ReedSolomon,
    Terms,
    Window,
)


def design_of(scheme, code, field, elements, spare_bytes=0):
    layout = lay_out(scheme.for_field(field).sizes(code), field, elements, 0)
    layout = layout._replace(payload_bytes=layout.payload_bytes - spare_bytes)
    return build(scheme, code, layout, None, resolve(designer.Request(T=11, hops=len(code.N))))


def built_in(name, T, N, field, elements, **params):
    return design_of(registry.find(name), Code(T, N, params), field, elements)


def strangers(linear, T, field, elements, separate=False, spare_bytes=0):
    """A design of a plugin that gives nothing but this description."""

    class Stranger(LinearPacketScheme if separate else LinearScheme):
        name = "stranger"
        has_guarantee = False

        def linear_code(self, code):
            return linear

    registry.register(scheme := Stranger())
    return design_of(scheme, Code(T, (0,) * len(linear.hops), {}), field, elements, spare_bytes)


def three_recoders():
    """GF(4) makes many sums singular, and symbols of 134 bits straddle bytes."""
    gapped, short = Window([0, 1, 4]), Window(range(3))
    block = ReedSolomon([2, 0], 1, 2, places=[0, 3])
    listed = Terms([(0, 3, 2), (1, 0, 3), (2, 2, 1)])
    hops = [
        EncodeHop([[short, Own(), short]]),
        RecodeHop([[Own(gapped), gapped, listed], [gapped, Own(short), short]]),
        ForwardHop(),
        RecodeHop([[Own(short), short, block, short]]),
    ]
    return strangers(LinearCode(hops, k=2, seed=2**32 - 1, own_padding=2), 7, 4, 67, spare_bytes=3)


def recoded_then_decoded():
    """Separate packets in GF(1024), whose elements do not fill their cells; an early deadline."""
    recent = Window(range(6))
    repairs = [ReedSolomon(range(2, -1, -1), row, 2) for row in range(2)]
    hops = [
        EncodeHop([[Own()], [recent, Own(), recent]]),
        RecodeHop([[Own(recent), recent], [Own(recent)], [recent, Own(recent)]]),
        RecodeHop([[Own(recent), recent]]),
        EncodeHop([[Own()], [Own()], [Own(), *repairs]], delay=5),
        EncodeHop([[Own(), Terms([(1, 0, 5)])]], delay=2),
    ]
    linear = LinearCode(hops, deadline=8, own_padding=1, repair_padding=3)
    return strangers(linear, 10, 1024, 21, separate=True)


def peeled_twice():
    """XOR in GF(2), through a relay that decodes, by decoders that forget."""

    def xor(*ages):
        return Terms((age, 0, 1) for age in ages)

    square = [[Own()], [xor(0, 1), Own()], [Own(), xor(0, 2)], [Own(), xor(0, 2), xor(0, 1)]]
    hops = [EncodeHop(square), ForwardHop(), EncodeHop(square, delay=3)]
    return strangers(LinearCode(hops, peeling=True, memory=[2, 3, 4]), 5, 2, 301, separate=True)


DESIGNS = {
    "recode": lambda: built_in(
        "recode", 11, (0, 0), 256, 75, k=5, n=8, window=8, relay_window=(9,)
    ),
    "sliding": lambda: built_in(
        "sliding", 30, (0, 0), 65536, 50, k=5, m=2, window=12, relay="recode", relay_window=(9,)
    ),
    "block": lambda: built_in(
        "block", 20, (0, 0), 256, 150, k=6, m=5, depth=2, relay="decode", relay_k=(4,), relay_m=(3,)
    ),
    "three recoders": three_recoders,
    "recoded, then decoded": recoded_then_decoded,
    "peeled twice": peeled_twice,
    "message-wise": lambda: built_in("message-wise", 9, (2, 3), 8, 5, split=(4, 5)),
    "staggered": lambda: built_in(
        "staggered", 11, (1, 2), 16, 33, relay="forward", k=3, run=2, period=(4,), split=(11,)
    ),
}
