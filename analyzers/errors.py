"""The root of every error mathbridge raises on purpose."""


class MathBridgeError(Exception):
    """A failure whose message names its cause and can be shown to a user as it is."""


class LimitError(MathBridgeError):
    """The input is past one of the stated limits."""
