"""The one kind of error that is the user's to correct. Any other exception is a bug."""


class ExactRotateError(ValueError):
    """A refusal. Nothing has changed when it is raised.

    Parameters:
        message: The cause, which `str(error)` returns.

    Example:
        >>> from exact_rotate import ExactRotateError, Quaternion
        >>> try:
        ...     Quaternion.from_axis_angle((0, 0, 0), 1)
        ... except ExactRotateError as error:
        ...     print(error)
        the axis is zero, so it has no direction
    """
