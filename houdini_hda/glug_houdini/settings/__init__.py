"""The parameters of the node: most come from the scene format, and a few are its own."""
