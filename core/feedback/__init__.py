"""How a step speaks to its user: errors that name the remedy, progress and cancelling.

The checks of arguments and of stored JSON, which raise those errors, are here too.
"""

from .arguments import check_option, quoted, rounded
from .errors import Cancelled, MissingPackage, UserError, WrongType
from .progress import LOGGED, Progress, cancellable, checkpoint
from .record import Record
from .type_checks import check_settings, checked
