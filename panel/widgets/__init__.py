"""What shows the panel's model, and passes clicks and keys on to it."""
