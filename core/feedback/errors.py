"""The ways in which a step stops early."""


class UserError(ValueError):
    """A fault that the user can mend. The message names the cause, the value and the remedy."""


class MissingPackage(UserError):
    """An optional package is absent. A step that can do without it goes on."""


class WrongType(UserError, TypeError):
    """An argument of the Python API is of a type that it cannot have."""


class Cancelled(Exception):
    """The user asked the running step to stop."""
