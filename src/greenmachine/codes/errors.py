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


def brief(number: object) -> str:
    """As ``repr``, but a number of over 256 bits gives its ends, in hexadecimal."""
    if not isinstance(number, int) or number.bit_length() <= 256:
        return repr(number)
    return f"{hex(number)[:18]}...{hex(number)[-16:]}"


def require_range(name: str, value: int, low: int, high: int) -> int:
    """``value`` as a Python integer, if it is a whole number from ``low`` to ``high``."""
    if not isinstance(value, Integral) or not low <= value <= high:
        limits = f"from {low} to {brief(high)}"
        raise InputError(f"{name} must be a whole number {limits}, not {brief(value)}")
    return int(value)


def require_power_of_two(name: str, value: int, low: int, high: int) -> int:
    """``value`` as a Python integer, if it is a power of two from ``low`` to ``high``."""
    if not isinstance(value, Integral) or not low <= value <= high or value & (value - 1):
        raise InputError(f"{name} must be a power of two from {low} to {high}, not {value!r}")
    return int(value)
