"""All that touches `hou`."""
