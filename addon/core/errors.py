"""The one kind of error that is the user's to correct. Any other exception is a bug."""


class ExactRotateError(ValueError):
    """A refusal. The message names the cause, and nothing has changed."""
