"""The drawing panel: a model without widgets here, and thin widgets and map tools in `widgets`."""
