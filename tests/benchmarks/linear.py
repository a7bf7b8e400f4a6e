"""The linear engine's speed on the main job's code, against baselines taken in the same run.

Run it with `python tests/benchmarks/linear.py`. It exits with 1 if a target is missed.
"""

import sys

import numpy as np
from timing import fastest

from designer.packets.sizing import lay_out
from designer.scheme import Code, EncodeHop, LinearCode, LinearScheme, Own, RecodeHop, Window
from designer_schemes.forward import Forward

LOSSES = np.array([[0.05], [0.08]])


class Recoding(LinearScheme):
    name = "recoding"

    def linear_code(self, code):
        recent = Window(range(9))
        repairs = [recent] * 3
        return LinearCode([EncodeHop([[Own(), *repairs]]), RecodeHop([[Own(recent), *repairs]])], 5)


def run_codec(scheme, code, erased):
    sizes = scheme.sizes(code)
    layout = lay_out(sizes, 256, 1200 // sizes.k, 0)
    source, (relay,), destination = scheme.codec(code, layout)
    payload = bytes(range(240)) * 5
    for first, second in erased:
        packet = source.send(payload)
        packet = relay.forward(None if first else packet)
        destination.receive(None if second else packet)


def main():
    rng, scheme, code = np.random.default_rng(0), Recoding(), Code(11, (0, 0), {})

    def draw(slots):
        return rng.random((2, slots)) < LOSSES

    # Each round has a fresh pattern, since the model remembers episodes.
    drawing, with_model = fastest(lambda: draw(10**6), lambda: scheme.lost(code, draw(10**6)))
    print(f"model: {(with_model - drawing) * 1000:.0f} ns a slot")
    print(f"  {with_model / drawing:.1f} times the drawing of its erasures alone (target: 10)")

    erased = draw(5000).T.tolist()
    linear, diagonal = fastest(
        lambda: run_codec(scheme, code, erased),
        lambda: run_codec(Forward(), Code(7, (2, 1), {}), erased),
    )
    print(f"codec: {len(erased) / linear:,.0f} messages of 1200 bytes a second through three nodes")
    print(f"  {linear / diagonal:.1f} times the time of `forward` at the same rate")
    return int(with_model / drawing > 10)


if __name__ == "__main__":
    sys.exit(main())
