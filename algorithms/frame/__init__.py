"""What the algorithms share: the base class, the kinds of parameter, and their groups."""
