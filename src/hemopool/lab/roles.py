"""Who may do what. Each role may do all that the one before it may."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["viewer", "technician", "supervisor"]
ROLES: tuple[Role, ...] = ("viewer", "technician", "supervisor")
USUAL_IDLE_MINUTES = 15  # after which a user is signed out


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    disabled: bool = False

    def has_role(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)
