"""The two ways in which a job ends badly, and the parameter checks that everything shares."""

from numbers import Integral


class InputError(ValueError):
    """A parameter, a file or the machine's set-up is unusable. The command exits with 2.

    Its text names the cause. It is a ``ValueError``.
    """


class CheckFailed(AssertionError):
    """The job ran and its verdict is no: a mismatch, a missed clock. The command exits with 1.

    It is an ``AssertionError``, so a test that meets it fails.
    """


def require_range(name: str, value: int, low: int, high: int) -> int:
    """``value`` as a Python integer, if it is a whole number from ``low`` to ``high``."""
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def require_power_of_two(name: str, value: int, low: int, high: int) -> int:
    """``value`` as a Python integer, if it is a power of two from ``low`` to ``high``."""
    if not isinstance(value, Integral) or not low <= value <= high or value & (value - 1):
        raise InputError(f"{name} must be a power of two from {low} to {high}, not {value!r}")
    return int(value)
