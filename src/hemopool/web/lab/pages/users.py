"""Managing users. Each change is signed, or a browser left open could make itself an account."""

from fastapi import Response

from hemopool.lab.roles import ROLES
from hemopool.lab.users import role_named
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.visit import Visit, address, go_to

pages = Pages()


@pages.get("/users", "supervisor")
def show(visit: Visit) -> Response:
    return visit.show("users", users=visit.lab.users.all(), tokens=visit.lab.tokens.all(), roles=ROLES)


@pages.post("/users", "supervisor", back=show)
def add(visit: Visit) -> Response:
    visit.check_signature()
    visit.lab.users.add(visit["name"], role_named(visit["role"]), visit["new_password"], by=visit.user.name)
    return go_to(address("/users", done="user added"))


@pages.post("/users/change", "supervisor", back=show)
def change(visit: Visit) -> Response:
    visit.check_signature()
    role, password = role_named(visit["role"]), visit["new_password"] or None
    visit.lab.users.change(visit["user"], role, bool(visit["disabled"]), password, by=visit.user.name)
    return go_to(address("/users", done="user changed"))


@pages.post("/users/revoke", "supervisor", back=show)
def revoke(visit: Visit) -> Response:
    visit.lab.tokens.revoke(visit.number("token"), by=visit.user.name)
    return go_to(address("/users", done="token revoked"))
