"""The errors that callers are meant to catch."""


class InputError(ValueError):
    """An input cannot be used. `field` names it, and `cause` says why and what to change."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"


class DeviceError(RuntimeError):
    """The device that was asked for is not there."""
