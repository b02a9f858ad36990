"""A synthetic scene with a little training, to try the plugin without a download.

`landscape` makes it up, and `files` saves it.
"""

from .files import write_example
