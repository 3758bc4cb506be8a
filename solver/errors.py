"""The errors the solver raises on purpose."""


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause, in words fit for a user.

    >>> solver.load("missing.json")
    Traceback (most recent call last):
    solver.errors.InputError: cannot read missing.json: No such file or directory
    """


class CheckError(RuntimeError):
    """An engine's answer failed the exact check, so it is withheld. This is a fault in the program."""
