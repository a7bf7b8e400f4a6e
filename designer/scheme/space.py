"""The codes of one scheme that a request allows: walked one choice at a time, never listed."""

import math
import operator
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from designer.scheme import Code, Hints, Parameter, PerHop, Scheme, Tuned
from designer.scheme.contract import overrides
from designer.scheme.parameters import AnyParameter
from designer.support import units
from designer.support.errors import InputError, quoted

Choose = Callable[[str, Sequence[Any]], Any]
"""Given a choice's label (T, N1, split2 ...) and its values, which are never empty, pick one."""

_PROBES = 400
_FIRST_PROBES = 40
_SURELY_SMALL = 3000


class Pruning(NamedTuple):
    """Tests by which a listing passes over whole ranges of codes.

    Attributes:
        affords: Given T and N: whether to go on. Once it is false, no larger N is asked about.
        may_win: Given a code with its first parameters, or with none: whether to complete it.
    """

    affords: Callable[[int, tuple[int, ...]], bool] = lambda T, N: True
    may_win: Callable[[Code], bool] = lambda code: True


_NO_PRUNING = Pruning()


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
    """

    scheme: Scheme
    T: int
    N: tuple[int, ...]
    exact_T: bool = False
    exact_N: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)
    hints: Hints | None = None

    def codes(self, pruning: Pruning = _NO_PRUNING) -> Iterator[Code]:
        """Every code but those that `pruning` passes over. A `Tuned` parameter is left open."""
        for T in self._delays():
            for N in self._guarantees(T, (), pruning):
                yield from map(self.with_final_delay, self._completions(Code(T, N, {}), 0, pruning))

    def draw(self, choose: Choose) -> Code | None:
        """The code that these choices lead to, or None at a dead end."""
        if not (delays := self._delays()):
            return None
        T, N = choose("T", delays), tuple[int, ...]()
        for hop in range(len(self.N)):
            if not (tolerances := self._tolerances(T, N)):
                return None
            N += (choose(f"N{hop + 1}", tolerances),)
        code = Code(T, N, {})
        for parameter in self.scheme.parameters:
            if self._left_to_tune(parameter):
                break
            if _absent(parameter, code) and parameter.name not in self.fixed:
                continue
            if (value := self._drawn(parameter, code, choose)) is None:
                return None
            code = with_value(code, parameter.name, value)
        return self.with_final_delay(code)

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

    def searched_labels(self, code: Code) -> list[str]:
        """The labels of the `code`'s choices that can be made freely, and follow from no other."""
        follows = {
            p.name
            for p in self.scheme.parameters
            if p.name in self.fixed or isinstance(p, Tuned) or not getattr(p, "searched", True)
        }
        free = {name: value for name, value in code.params.items() if name not in follows}
        labels = labelled(Code(code.T, () if self.exact_N else code.N, free))
        return [label for label in labels if label != "T" or len(self._delays()) > 1]

    def estimated_size(self) -> float:
        """About how many steps `codes` takes: one for each code, and each T and N that it skips."""
        free = len(self.N) if self.scheme.has_guarantee and not self.exact_N else 0
        cells = sum(math.comb(T - sum(self.N) + free, free) for T in self._delays())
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

    def _delays(self) -> range:
        one = self.exact_T or overrides(self.scheme, "delay")
        return range(max(sum(self.N), self.T if one else 0), self.T + 1)

    def _tolerances(self, T: int, before: tuple[int, ...]) -> range:
        least, *later = self.N[len(before) :]
        if not self.scheme.has_guarantee:
            return range(least, 1)
        return range(least, 1 + (least if self.exact_N else T - sum(before) - sum(later)))

    def _guarantees(
        self, T: int, before: tuple[int, ...], pruning: Pruning
    ) -> Iterator[tuple[int, ...]]:
        if len(before) == len(self.N):
            yield before
            return
        for tolerated in self._tolerances(T, before):
            longer = (*before, tolerated)
            if not pruning.affords(T, longer + self.N[len(longer) :]):
                return
            yield from self._guarantees(T, longer, pruning)

    def _completions(self, code: Code, index: int, pruning: Pruning) -> Iterator[Code]:
        if self.hints and self.scheme.redundant(code, self.hints):
            return
        parameters = self.scheme.parameters
        if index < len(parameters) and not pruning.may_win(code):
            return
        if index == len(parameters) or self._left_to_tune(parameters[index]):
            yield code
            return
        parameter = parameters[index]
        if _absent(parameter, code):
            if parameter.name not in self.fixed:
                yield from self._completions(code, index + 1, pruning)
            return
        for value in (
            self._tuples(parameter, code, ())
            if isinstance(parameter, PerHop)
            else self._values(parameter, code)
        ):
            yield from self._completions(
                with_value(code, parameter.name, value), index + 1, pruning
            )

    def _left_to_tune(self, parameter: AnyParameter) -> bool:
        return isinstance(parameter, Tuned) and parameter.name not in self.fixed

    def _skipped_on_the_way(self, code: Code) -> bool:
        items = list(code.params.items())
        prefixes = (Code(code.T, code.N, dict(items[:end])) for end in range(len(items) + 1))
        return self.hints is not None and any(
            self.scheme.redundant(c, self.hints) for c in prefixes
        )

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
            return values if parameter.searched else values[:1]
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
