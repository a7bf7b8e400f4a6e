"""The `state-dependent` scheme. Modules that load Numba are imported only where they are used."""

from designer_schemes.state_dependent.scheme import StateDependent

__all__ = ["StateDependent"]
