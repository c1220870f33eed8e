"""The errors that the engine raises on purpose."""


class InputError(ValueError):
    """Data, settings or a file cannot be used. The message says where, and what to do."""


class FitError(RuntimeError):
    """A model could not be evaluated at all, so there is no result to show."""


class Cancelled(Exception):
    """The caller asked for the work to stop."""
