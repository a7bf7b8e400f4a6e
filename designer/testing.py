"""The checks of `designer plugin check`, for a plugin's own tests. Any test runner will do."""

from designer.plugins import registry
from designer.scheme import Scheme
from designer.support.errors import InputError, warn
from designer.verify.conformance import check_scheme

__all__ = ["assert_conforms"]


def assert_conforms(scheme: str | type[Scheme], seed: int = 0) -> None:
    """Raise `AssertionError`, with each failing code and pattern, unless the scheme passes.

    One without a codec gets the checks that apply, and a warning that it is unverified.

    Args:
        scheme: The name of a scheme or tool, or its class, which is registered if it is not yet.
        seed: Chooses the sample of codes and the erasure patterns.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    report = check_scheme(scheme if isinstance(scheme, str) else _registered(scheme), seed)
    if report.failures:
        lines = [report.verdict]
        for check in report.failures:
            lines += ["", f"{check.label}{check.detail}.", *check.evidence()]
        raise AssertionError("\n".join(lines))
    if report.unverified:
        warn(report.verdict)


def _registered(scheme: type[Scheme]) -> str:
    known = registry.entries().get(getattr(scheme, "name", ""))
    if known is None or (known.built_in and type(known.scheme) is not scheme):
        registry.register(scheme)
    elif type(known.scheme) is not scheme:
        raise InputError(f"the name '{scheme.name}' is taken by {known.origin}. Choose another.")
    return scheme.name
