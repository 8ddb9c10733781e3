"""What the node reports."""

import glug


class UserError(Exception):
    """A parameter or an input needs mending, and the message says how."""


REPORTED = (UserError, glug.Error, OSError)
"""These go on the node as a message. Any other is a bug, and keeps its traceback."""
