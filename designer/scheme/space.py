"""The codes of one scheme that a request allows: walked one choice at a time, never listed."""

import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse
from typing import Any

from designer.scheme import Code, Hints, Parameter, PerHop, Scheme, Tuned
from designer.scheme.contract import overrides
from designer.scheme.parameters import AnyParameter
from designer.support import units
from designer.support.errors import InputError, quoted

Choose = Callable[[str, Sequence[Any]], Any]
"""Given a choice's label (T, N1, split2 ...) and its values, which are never empty, pick one."""

# These are judgements. More random walks estimate a space's size better, and take longer.
_PROBES = 400
_FIRST_PROBES = 40
_SURELY_SMALL = 3000
"""If the first probes put the size below this, the rest are spared."""


@dataclass(frozen=True)
class Space:
    """The codes of a scheme within a delay budget.

    Attributes:
        scheme: The scheme.
        T: The budget.
        N: The least guarantee.
        exact_T: Whether every code has just this T.
        exact_N: Likewise for N.
        fixed: Values that some parameters must have.
        hints: If given, the scheme may skip codes that it calls redundant.
        every_value: Also offer the values of a `PerHop` parameter that is not `searched`.
    """

    scheme: Scheme
    T: int
    N: tuple[int, ...]
    exact_T: bool = False
    exact_N: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)
    hints: Hints | None = None
    every_value: bool = False

    def codes(self) -> Iterator[Code]:
        """Every code. A `Tuned` parameter is left open."""
        for T in self.delays:
            for N in self._guarantees(T, ()):
                if not self.skips(code := Code(T, N, {})):
                    yield from map(self.with_final_delay, self._completions(code))

    def next_parameter(self, code: Code) -> AnyParameter | None:
        """The first that this code still lacks; None if it is complete, but for tuning."""
        for parameter in self._chosen:
            if parameter.name not in code.params and self._applies(parameter, code):
                return parameter
        return None

    def extensions(self, code: Code, parameter: AnyParameter) -> Iterator[Code]:
        """The code with each value of its `next_parameter`, but for those that are skipped."""
        values: Iterable[object]
        if isinstance(parameter, PerHop):
            values = () if _absent(parameter, code) else self._tuples(parameter, code, ())
        else:
            values = self._values(parameter, code)
        return filterfalse(self.skips, (with_value(code, parameter.name, v) for v in values))

    def skips(self, code: Code) -> bool:
        """Whether the scheme calls this code, complete or not, redundant."""
        return self.hints is not None and self.scheme.redundant(code, self.hints)

    def draw(self, choose: Choose) -> Code | None:
        """The code that these choices lead to, or None at a dead end."""
        if not self.delays:
            return None
        T, N = choose("T", self.delays), tuple[int, ...]()
        for hop in range(len(self.N)):
            if not (tolerances := self._tolerances(T, N)):
                return None
            N += (choose(f"N{hop + 1}", tolerances),)
        code = Code(T, N, {})
        for parameter in self._chosen:
            if self._applies(parameter, code):
                if (value := self._drawn(parameter, code, choose)) is None:
                    return None
                code = with_value(code, parameter.name, value)
        return self.with_final_delay(code)

    def next_choice(self, made: Mapping[str, Any]) -> tuple[str, Sequence[Any]] | None:
        """The label and the values of the choice that follows those `made`, if any does."""
        open_choices = []

        def choose(label: str, values: Sequence[Any]) -> Any:
            if label not in made:
                open_choices.append((label, values))
            return made.get(label, values[0])

        self.draw(choose)
        return open_choices[0] if open_choices else None

    def nearest(self, wanted: Mapping[str, Any], otherwise: int = 0) -> Code | None:
        """The code closest to these labelled choices. One left out takes values[otherwise]."""

        def choose(label: str, values: Sequence[Any]) -> Any:
            value = wanted.get(label, values[otherwise])
            if value in values or not isinstance(values, range):
                return value if value in values else values[0]
            return values[max(0, min(len(values) - 1, (value - values.start) // values.step))]

        return self.draw(choose)

    def worth_trying(self, code: Code | None) -> Code | None:
        """For a drawn code that `codes` would skip: its twin that it would not skip, if any."""
        if code is None or self.hints is None:
            return code
        twins = code, code._replace(N=self.hints.spread(sum(code.N)))
        return next((twin for twin in twins if not self._skipped_on_the_way(twin)), None)

    def with_final_delay(self, code: Code) -> Code:
        """The code with T as this space gives it: the exact one, or the least that it needs."""
        return Code(self.T if self.exact_T else self.scheme.delay(code), code.N, code.params)

    def allows(self, code: Code) -> bool:
        """Whether a code that the scheme offered keeps to the delay, guarantee and fixed values."""
        enough = code.N == self.N if self.exact_N else all(map(operator.ge, code.N, self.N))
        if code.T > self.T or not enough:
            return False
        tuned = {p.name for p in self.scheme.parameters if isinstance(p, Tuned)}
        own = ((code.params.get(name), self.fixed[name]) for name in self.fixed.keys() - tuned)
        return all(
            has == wanted or (isinstance(has, tuple) and has == wanted * len(has))
            for has, wanted in own
        )

    def holds(self, code: Code) -> bool:
        """Whether the scheme's parameters lead to this code, as one from a stored study may not."""
        wanted = labelled(code)
        if overrides(self.scheme, "delay"):
            del wanted["T"]
        tuned = {p.name for p in self.scheme.parameters if self._left_to_tune(p)}
        untuned = {name: value for name, value in code.params.items() if name not in tuned}
        return self.nearest(wanted) == code._replace(params=untuned)

    def estimated_size(self) -> float:
        """About how many steps `codes` takes: one for each code, and each T and N that it skips."""
        free = len(self.N) if self.scheme.has_guarantee and not self.exact_N else 0
        cells = sum(math.comb(T - sum(self.N) + free, free) for T in self.delays)
        return max(cells, self._knuth_estimate())

    def _knuth_estimate(self) -> float:
        """The mean, over random walks, of the product of the branch counts."""
        rng, total, branches = random.Random(0), 0.0, 1.0

        def choose(_: str, values: Sequence[Any]) -> Any:
            nonlocal branches
            branches *= len(values)
            return rng.choice(values)

        for done in range(_PROBES):
            if done == _FIRST_PROBES and 0 < total / done < _SURELY_SMALL:
                return total / done
            branches = 1.0
            code = self.draw(choose)
            if code is not None and not self._skipped_on_the_way(code):
                total += branches
        return total / _PROBES

    @cached_property
    def delays(self) -> range:
        """The values of T to try: only the budget, if the parameters set the delay."""
        one = self.exact_T or overrides(self.scheme, "delay")
        return range(max(sum(self.N), self.T if one else 0), self.T + 1)

    def _tolerances(self, T: int, before: tuple[int, ...]) -> range:
        least, *later = self.N[len(before) :]
        if not self.scheme.has_guarantee:
            return range(least, 1)
        return range(least, 1 + (least if self.exact_N else T - sum(before) - sum(later)))

    def _guarantees(self, T: int, before: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        if len(before) == len(self.N):
            yield before
            return
        for tolerated in self._tolerances(T, before):
            yield from self._guarantees(T, (*before, tolerated))

    def _completions(self, code: Code) -> Iterator[Code]:
        if (parameter := self.next_parameter(code)) is None:
            yield code
            return
        for longer in self.extensions(code, parameter):
            yield from self._completions(longer)

    @cached_property
    def _chosen(self) -> list[AnyParameter]:
        return list(filterfalse(self._left_to_tune, self.scheme.parameters))

    def _applies(self, parameter: AnyParameter, code: Code) -> bool:
        return parameter.name in self.fixed or not _absent(parameter, code)

    def _left_to_tune(self, parameter: AnyParameter) -> bool:
        return isinstance(parameter, Tuned) and parameter.name not in self.fixed

    def _skipped_on_the_way(self, code: Code) -> bool:
        begun = Code(code.T, code.N, {})
        for name, value in code.params.items():
            if self.skips(begun):
                return True
            begun = with_value(begun, name, value)
        return self.skips(begun)

    def _tuples(
        self, parameter: PerHop, code: Code, before: tuple[int, ...]
    ) -> Iterator[tuple[int, ...]]:
        last = len(before) + 1 == parameter.count(code)
        for value in self._hop_values(parameter, code, before):
            longer = (*before, value)
            yield from [longer] if last else self._tuples(parameter, code, longer)

    def _values(self, parameter: Parameter | Tuned, code: Code) -> Sequence[Any]:
        values = parameter.values(code) if callable(parameter.values) else parameter.values
        if parameter.name in self.fixed:
            return [value for value in [self.fixed[parameter.name]] if value in values]
        return values

    def _hop_values(self, parameter: PerHop, code: Code, before: tuple[int, ...]) -> range:
        values = parameter.values(code, before)
        if parameter.name not in self.fixed:
            return values if parameter.searched or self.every_value else values[:1]
        fixed, count = self.fixed[parameter.name], parameter.count(code)
        fixed = fixed * count if len(fixed) == 1 else fixed
        if len(fixed) != count or (value := fixed[len(before)]) not in values:
            return range(0)
        return range(value, value + 1)

    def _drawn(self, parameter: AnyParameter, code: Code, choose: Choose) -> Any:
        if not isinstance(parameter, PerHop):
            values = self._values(parameter, code)
            return choose(parameter.name, values) if values else None
        chosen: tuple[int, ...] = ()
        for hop in range(parameter.count(code)):
            if not (values := self._hop_values(parameter, code, chosen)):
                return None
            chosen += (choose(f"{parameter.name}{hop + 1}", values),)
        return chosen or None


def _absent(parameter: AnyParameter, code: Code) -> bool:
    """A `PerHop` parameter with no entries does not apply to the code, and is left out of it."""
    return isinstance(parameter, PerHop) and parameter.count(code) == 0


def with_value(code: Code, name: str, value: object) -> Code:
    return Code(code.T, code.N, {**code.params, name: value})


def labelled(code: Code) -> dict[str, Any]:
    """The code as flat choices, under the labels that `Space.draw` uses."""
    choices: dict[str, Any] = {"T": code.T}
    for name, value in {"N": code.N, **code.params}.items():
        if isinstance(value, tuple):
            choices |= {f"{name}{hop + 1}": item for hop, item in enumerate(value)}
        else:
            choices[name] = value
    return choices


def parse_params(scheme: Scheme, given: Mapping[str, object]) -> dict[str, Any]:
    """Parameter values from text or JSON, in the types that the scheme declared."""
    declared = {parameter.name: parameter for parameter in scheme.parameters}
    if unknown := [name for name in given if name not in declared]:
        known = f"It has {', '.join(declared)}" if declared else "It has none"
        raise InputError(f"{scheme.name} has no parameter {quoted(unknown[0])}. {known}.")
    return {name: _parsed(p, given[name]) for name, p in declared.items() if name in given}


def _parsed(parameter: AnyParameter, value: object) -> Any:
    def whole(item: object) -> int:
        return units.integer(item, f"-p {parameter.name}", -(2**31), 2**31)

    if isinstance(parameter, PerHop):
        return units.listed(value, whole)
    if isinstance(parameter, Parameter) and isinstance(parameter.values, list | tuple):
        for choice in parameter.values:
            if isinstance(choice, str) and choice == value:
                return choice
        if any(isinstance(choice, str) for choice in parameter.values):
            words = " or ".join(map(str, parameter.values))
            raise InputError(f"-p {parameter.name} takes {words}, not {quoted(value)}.")
    return whole(value)
