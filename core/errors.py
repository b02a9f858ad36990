"""The ways in which a step stops early."""


class UserError(ValueError):
    """A fault that the user can mend. The message names the cause, the value and the remedy."""


class MissingPackage(UserError):
    """An optional package is absent. A step that can do without it goes on."""


class Cancelled(Exception):
    """The user asked the running step to stop."""
