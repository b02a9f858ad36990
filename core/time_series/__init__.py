"""Several dates of one place: Swain's cascade.

A timeline matches the classes of the dates, and transitions join them into a chain.
"""

from .chain import Chain
from .timeline import MAX_CHANGE_CLASSES, Timeline
from .transitions import transition_matrices
