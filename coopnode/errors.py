"""A node's errors, split by who is at fault."""


class PluginError(Exception):
    """The user's policy or reward source cannot be loaded, or broke its contract."""


class BadFrameError(Exception):
    """A peer sent bytes that are no valid message. The text is a short, fixed reason."""


class JoinError(Exception):
    """The node cannot take part: it was refused, or the launcher is not there."""
