"""The errors the solver raises on purpose."""


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause, in words fit for a user."""
