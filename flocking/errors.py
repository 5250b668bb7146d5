"""The exceptions. Each carries one message that names the cause."""

__all__ = ["FlockingError", "InputError", "RuleError", "StorageError"]


class FlockingError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(FlockingError, ValueError):
    """An argument, option or input file cannot be used."""


class RuleError(FlockingError, RuntimeError):
    """A rule cannot be loaded, or took the flock to a state that is not finite."""


class StorageError(FlockingError):
    """A stored run or sweep cannot be written or read."""
