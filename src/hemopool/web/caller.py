"""Who is asking, where the app serves a lab. The frame of every page shows it, the planner's included."""

from contextvars import ContextVar
from dataclasses import dataclass

from hemopool.lab.roles import User


@dataclass(frozen=True)
class Caller:
    user: User
    csrf: str = ""  # that this session's forms must send back
    is_practice: bool = False


CALLER: ContextVar[Caller | None] = ContextVar("caller", default=None)
