"""The exceptions and the warning that cgcore raises."""


class InputError(ValueError):
    """An argument, a model or a file is not valid."""


class PricerError(InputError):
    """A pricer broke its contract: a false bound, a malformed column, or a decision it did not honour."""


class UnsupportedError(InputError):
    """A method needs an ability that the model lacks; the message names both."""


class SolutionError(RuntimeError):
    """A solution failed the check against its instance."""


class InputWarning(UserWarning):
    """Input was usable only after a repair, which the message names."""
