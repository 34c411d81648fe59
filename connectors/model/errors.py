"""The one exception for bad input. Anything else that escapes is a bug of ours."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the place and the cause."""
