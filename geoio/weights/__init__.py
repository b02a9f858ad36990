"""The pretrained network's weights: where they are kept, how they are fetched, and their file.

Fetching them is the only use of the network in the whole plugin.
"""

from .fetching import fetch_weights
from .reading import load_network
from .source import SHA256, address, download_notice
