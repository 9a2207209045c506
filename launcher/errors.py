"""The launcher's errors, split by who is at fault."""


class InputError(Exception):
    """The user's input is wrong. The message names the file, the place and the fix."""


class RunError(Exception):
    """A run started and could not finish. The message names who failed and why."""
