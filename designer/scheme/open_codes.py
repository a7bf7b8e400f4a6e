"""The codes that a user's parameters leave to choose from, and why there may be none."""

from bisect import bisect_left
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from designer.scheme import Code, Parameter
from designer.scheme.contract import in_first_field
from designer.scheme.packet_scheme import longest_delay
from designer.scheme.space import Space
from designer.support import units
from designer.support.errors import InputError, NoDesignError, quoted
from designer.support.secrets import without_secrets

LISTABLE = 200_000
"""Up to so many codes are gone through one by one. More finds the best more often, and takes
longer. A judgement."""
_FEW = 8
"""With no more codes than this left open, `-p` counts as having named the code. Its loss is then
reported whatever it is; with more, the default limit on the loss chooses. A judgement."""


class OpenCodes(NamedTuple):
    """The `first` of them, and whether it is the only one, or one of few."""

    first: Code
    is_one: bool
    are_few: bool


def open_codes(space: Space) -> OpenCodes | None:
    """None if the space has no code."""
    space = replace(space, scheme=in_first_field(space.scheme))
    if space.estimated_size() > LISTABLE and (first := space.nearest({})):
        return OpenCodes(first, is_one=False, are_few=False)
    codes = list(islice(space.codes(), _FEW + 1))
    return OpenCodes(codes[0], len(codes) == 1, len(codes) <= _FEW) if codes else None


def no_code_error(space: Space, setting: str | None) -> Exception:
    """Says why the `space` has no code, and what to change. Its values may be from a `setting`."""
    scheme = space.scheme
    has_N = scheme.has_guarantee and (space.exact_N or any(space.N))
    where = f"T={space.T}" + (f" and N={units.commas(space.N)}" if has_N else "")
    if sum(space.N) > space.T:
        return NoDesignError(f"no code can meet {where}. Raise --T to {sum(space.N)} or lower --N.")
    helps = {parameter.name: parameter.help for parameter in scheme.parameters}
    if not space.fixed or not open_codes(replace(space, fixed={})):
        needs = "".join(f" {name}: {text}" for name, text in helps.items())
        if (longest := _longest_with_a_code(replace(space, fixed={}))) is not None:
            needs = f" Give --T {longest} or less."
        return NoDesignError(f"{scheme.name} has no code for {where}.{needs}")
    if setting:
        return _setting_misfit(space, quoted(without_secrets(setting)), where)
    alone = [n for n, v in space.fixed.items() if not open_codes(replace(space, fixed={n: v}))]
    names = alone[:1] or list(space.fixed)
    given = " ".join(as_option(name, space.fixed[name]) for name in names)
    takes = _values_taken(space, names[-1])
    return InputError(f"{given} does not fit {where}{takes}. {names[-1]}: {helps[names[-1]]}")


def _longest_with_a_code(space: Space) -> int | None:
    """For a scheme whose codes end at some delay below the space's: that delay."""
    shorter = range(sum(space.N) + 1, space.T)
    count = bisect_left(shorter, True, key=lambda T: not open_codes(replace(space, T=T)))
    return shorter[count - 1] if count else None


def _setting_misfit(space: Space, setting: str, where: str) -> Exception:
    """More delay is the fix only if some delay has the setting's code."""
    scheme = space.scheme
    at_any_delay = replace(space, scheme=in_first_field(scheme), T=longest_delay(scheme))
    given = [parameter for parameter in scheme.parameters if parameter.name in space.fixed]
    if not given or open_codes(at_any_delay):
        return NoDesignError(
            f"the setting {setting} does not fit {where}. "
            "Allow more delay, or leave the budget out to see what it needs."
        )
    so_far: dict[str, Any] = {}
    for parameter in given:  # a range may depend on the values before it
        so_far[parameter.name] = space.fixed[parameter.name]
        if not open_codes(replace(at_any_delay, fixed=so_far)):
            break
    name = parameter.name
    return InputError(
        f"the setting {setting} means {as_option(name, so_far[name])}, which {scheme.name} does "
        f"not allow at any delay{_values_taken(at_any_delay, name)}. {name}: {parameter.help}"
    )


def _values_taken(space: Space, name: str) -> str:
    """Such as ": k takes 1 to 255", if the parameter's range depends on no choice that is open."""
    names = [parameter.name for parameter in space.scheme.parameters]
    parameter, earlier = space.scheme.parameters[names.index(name)], names[: names.index(name)]
    if not isinstance(parameter, Parameter) or space.scheme.has_guarantee:
        return ""
    values, given = parameter.values, ""
    if callable(values):
        before = {other: space.fixed[other] for other in earlier if other in space.fixed}
        if len(before) < len(earlier) or (before and not open_codes(replace(space, fixed=before))):
            return ""
        values = values(Code(space.T, space.N, before))
        given = " with" * bool(before) + "".join(f" {as_option(*pair)}" for pair in before.items())
    if not isinstance(values, range) or not values or space.fixed[name] in values:
        return ""
    low, high = sorted([values[0], values[-1]])
    steps = f" in steps of {abs(values.step)}" * (abs(values.step) > 1)
    return f": {name} takes {low:,} to {high:,}{steps}{given}"


def as_option(name: str, value: object) -> str:
    """Such as `-p split=4,7`."""
    return f"-p {name}={units.commas(value if isinstance(value, tuple) else (value,))}"
