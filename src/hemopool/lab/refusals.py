"""The kinds of refusal that a caller may want to tell apart."""

from hemopool.errors import InputError


class NotFoundError(InputError):
    """The lab has nothing of that name."""


class ConflictError(InputError):
    """The request is sound, but clashes with what the lab already holds."""


class UntrustedRunError(ConflictError):
    """A run's file is missing, is damaged, or is not the one that the lab last saw."""


class NotAllowedError(InputError):
    """This person may not do that."""


class SlowedError(InputError):
    """Too many wrong passwords have been tried."""

    def __init__(self, seconds: int) -> None:
        super().__init__(f"too many wrong passwords have been tried; wait {seconds} s, then try again")
        self.seconds = seconds
