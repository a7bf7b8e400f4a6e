"""The one place where a plugin's exception is caught."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from designer.scheme.contract import Scheme
from designer.support.errors import DesignerError, PluginError, warn

# These packages do nothing but call a plugin and handle what it gave.
_CLOSE_TO_PLUGINS = ("designer.scheme.", "designer.coding.", "designer.packets.")


class PluginFailure(PluginError):
    """A plugin raised or broke the contract. `cause` says how, in a few words."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause or message


@contextmanager
def blamed_on(scheme: Scheme) -> Iterator[None]:
    """Turn an exception of this plugin into `PluginFailure`. The core's own pass unchanged."""
    with _catching(f"plugin '{scheme.name}' failed", scheme):
        yield


@contextmanager
def running_plugin_code(what_failed: str) -> Iterator[None]:
    """The same for a block that does nothing but run a plugin, so that any exception is its own.

    `what_failed` begins the message, such as "the codec of 'mine' failed".
    """
    with _catching(what_failed, None):
        yield


@contextmanager
def warning_on_failure(scheme: Scheme, consequence: str) -> Iterator[None]:
    """Go on after the block if the plugin fails in it. `consequence` follows the word "failed"."""
    try:
        with blamed_on(scheme):
            yield
    except PluginFailure as failure:
        warn(f"plugin '{scheme.name}' failed {consequence}: {failure.cause}.")


def described(error: BaseException) -> str:
    """A plugin's exception, for a one-line message."""
    if isinstance(error, PluginFailure):
        return error.cause
    text = str(error).rstrip(".")
    return text if isinstance(error, PluginError) else f"{type(error).__name__}: {text}"


@contextmanager
def _catching(what_failed: str, suspect: Scheme | None) -> Iterator[None]:
    try:
        yield
    except (PluginFailure, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if suspect is not None and not _came_from(suspect, error):
            raise
        cause = described(error)
        raise PluginFailure(f"{what_failed}: {cause}.", cause) from error


def _came_from(scheme: Scheme, error: BaseException) -> bool:
    if isinstance(error, PluginError):
        return True
    modules = {cls.__module__ for cls in inspect.getmro(type(scheme)) if issubclass(cls, Scheme)}
    packages = {module.partition(".")[0] for module in modules} - {"designer"}

    def is_plugins(frame: FrameType) -> bool:
        module = frame.f_globals.get("__name__", "")
        if module.partition(".")[0] in packages or frame.f_locals.get("self") is scheme:
            return True
        # The core's own messages, such as on a bad parameter, are no failure of the plugin.
        return module.startswith(_CLOSE_TO_PLUGINS) and not isinstance(error, DesignerError)

    return any(is_plugins(frame) for frame, _ in traceback.walk_tb(error.__traceback__))
