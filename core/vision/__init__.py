"""A pretrained vision model: its network, the tiles that it sees, and what is learned on top.

It knows shapes and patterns that a few training regions cannot teach.
"""
