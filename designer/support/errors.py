"""What can go wrong, in words fit to show to the user."""

import warnings


class DesignerError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DesignerError, ValueError):
    """An option, file, payload or packet is not acceptable. The command line exits with 2."""


class NoDesignError(DesignerError):
    """The request is well formed, but no design fits it. The command line exits with 1."""


class PluginError(DesignerError):
    """A scheme plugin broke the contract or raised."""


class DesignerWarning(UserWarning):
    """Work goes on, but the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, DesignerWarning, stacklevel=2)


def quoted(value: object, limit: int = 40) -> str:
    """Users' text for a one-line message: cut short, control characters escaped."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a huge number"
    return repr(text if len(text) <= limit else text[:limit] + "...")


def cause_of(error: Exception) -> str:
    """The first sentence of its message, without the fix that follows and without the full stop."""
    return str(error).partition(". ")[0].rstrip(".")
