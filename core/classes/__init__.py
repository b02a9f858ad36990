"""What is mapped: classes with their codes, names and colours.

The labels and the settings that users type become them here.
"""

from .colours import colours_like, complete_colours, is_colour, rgb
from .legend import MAX_CLASSES, MAX_CODE, Labels, LandClass, Legend, as_code, is_blank, name_key
from .recoding import recoded
from .settings import setting_by_class
