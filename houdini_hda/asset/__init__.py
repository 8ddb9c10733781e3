"""Writes the digital asset as text, in the form that `hotl -t` expands one to."""
