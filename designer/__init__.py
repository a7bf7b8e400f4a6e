"""Design low-latency streaming erasure codes for relayed paths.

>>> import designer
>>> designer.evaluate("symbol-wise", designer.Request(T=3, N=(1, 1)), loss=False).n
(3, 3)

Plugins build on `designer.scheme`, `designer.coding` and `designer.testing`. Every other module
is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from designer.support.errors import (
    DesignerError,
    DesignerWarning,
    InputError,
    NoDesignError,
    PluginError,
)

if TYPE_CHECKING:
    from designer.design.file import load
    from designer.design.record import Design
    from designer.loss.estimate import Loss
    from designer.plugins.registry import load_plugin, register, schemes, tools
    from designer.problem.request import Request
    from designer.search.evaluate import evaluate
    from designer.search.recommend import recommend
    from designer.search.result import Result

__all__ = [
    "Design",
    "DesignerError",
    "DesignerWarning",
    "InputError",
    "Loss",
    "NoDesignError",
    "PluginError",
    "Request",
    "Result",
    "evaluate",
    "load",
    "load_plugin",
    "recommend",
    "register",
    "schemes",
    "tools",
]

# Imported on first use, so that `designer --help` does not wait for NumPy and Optuna.
_HOMES = {
    "Design": "design.record",
    "Loss": "loss.estimate",
    "Request": "problem.request",
    "Result": "search.result",
    "evaluate": "search.evaluate",
    "load": "design.file",
    "load_plugin": "plugins.registry",
    "recommend": "search.recommend",
    "register": "plugins.registry",
    "schemes": "plugins.registry",
    "tools": "plugins.registry",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'designer' has no attribute '{name}'")
        return getattr(import_module(f"designer.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
