"""From a node to simulated frames, with no use of `hou`."""
