"""What was installed with this project, as against plugins from elsewhere."""

from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution

DISTRIBUTION = "streamcode-designer"


@cache
def own_packages() -> frozenset[str]:
    """The top-level packages that hold the core and the built-in schemes."""
    modules = [__name__]
    with suppress(PackageNotFoundError):
        modules += [point.module for point in distribution(DISTRIBUTION).entry_points]
    return frozenset(module.partition(".")[0] for module in modules)
