"""The one exception for bad input. Anything else that escapes is a bug of ours."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the place and the cause."""


class ParameterError(InputError):
    """Made with a Python parameter's name, and the cause. The command line names its flag."""

    def __str__(self) -> str:
        return " ".join(self.args)
