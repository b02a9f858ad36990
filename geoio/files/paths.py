"""What counts as a path."""

import os
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]
