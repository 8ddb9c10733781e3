"""The code behind the Glug SOP. Only the package `sop` touches `hou`."""
