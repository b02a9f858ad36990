"""What only the desktop needs of an algorithm: its dialog, and its page of the manual."""
