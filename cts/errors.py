"""The one exception that is shown to users as a message, without a traceback."""


class UserError(Exception):
    """Bad input or a missing part. The message names the cause and, where there is one, the remedy."""
