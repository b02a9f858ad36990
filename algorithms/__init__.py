"""The Processing provider: one thin algorithm a file, on the shared parts in `frame`."""
