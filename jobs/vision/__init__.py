"""The pretrained network on a scene: its tiles, what is learned from them, and its opinions.

A tile is dear, so it is computed once, and the user is told how long the rest will take.
"""

from .learning import learn_head, mention_pretrained, sight_of
from .opinions import Opinions
from .sight import Sight
