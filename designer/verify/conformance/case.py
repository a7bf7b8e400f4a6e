"""One code under test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from designer.design.record import Design, build
from designer.loss.model import ErasureModel
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.scheme import Code, Layout, PacketScheme, Scheme, Tool
from designer.scheme.contract import overrides
from designer.scheme.properties import erasure_model
from designer.support.arrays import Mask
from designer.verify.agreement import as_test, rough_patterns
from designer.verify.counterexample import Test
from designer.verify.timing import Timing


@dataclass(frozen=True)
class Case:
    """One code, laid out in bytes.

    Attributes:
        scheme: Bound to the layout's field, if its loss depends on one.
        code: The code.
        layout: Its bytes.
        offered_for: The problem for which `code_series` offered the code, if it did.
        is_long: Whether it was added for its long delay, and so gets shorter simulations.
    """

    scheme: Scheme
    code: Code
    layout: Layout
    offered_for: Problem | None = None
    is_long: bool = False

    @property
    def hops(self) -> int:
        return len(self.code.N)

    @property
    def has_codec(self) -> bool:
        return overrides(self.scheme, "codec")

    @property
    def model_name(self) -> str:
        """The erasure model, as its author knows it."""
        return model_name(self.scheme)

    @cached_property
    def erasure_model(self) -> ErasureModel:
        return erasure_model(self.scheme, self.code)

    @cached_property
    def model(self) -> Test:
        return as_test(self.erasure_model)

    @cached_property
    def timing(self) -> Timing:
        return Timing.of(self.erasure_model)

    @cached_property
    def problem(self) -> Problem:
        guarantee = self.code.N if self.scheme.has_guarantee else None
        request = Request(T=self.code.T, N=guarantee, hops=self.hops)
        if isinstance(self.scheme, Tool):  # its default payload is a stream's
            sizes = self.layout
            request = replace(request, payload=sizes.payload_bytes, overhead=sizes.overhead)
        return self.offered_for or resolve(request, only=self.scheme)

    @cached_property
    def design(self) -> Design:
        return build(self.scheme, self.code, self.layout, None, self.problem)

    def rough_patterns(self, rng: np.random.Generator) -> Iterator[Mask]:
        """Heavy loss, light loss and long outages."""
        return rough_patterns(self.timing, self.code.N, rng)


def model_name(scheme: Scheme) -> str:
    """The method that holds the scheme's erasure model, quoted for a message."""
    return "`lost_packets`" if isinstance(scheme, PacketScheme) else "`lost`"
