"""A user's own password and tokens."""

from fastapi import Response

from hemopool.errors import InputError
from hemopool.web.lab.gate import SESSION_COOKIE
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.pages.sign_in import set_cookie
from hemopool.web.lab.visit import Visit, address, go_to

pages = Pages()


def _page(visit: Visit, new_token: str) -> Response:
    own = [token for token in visit.lab.tokens.all() if token.user == visit.user.name]
    return visit.show("account", tokens=own, new_token=new_token)


@pages.get("/account", "viewer")
def show(visit: Visit) -> Response:
    return _page(visit, "")


@pages.post("/account/password", "viewer", back=show)
def change_password(visit: Visit) -> Response:
    """It ends every session of theirs, so this browser is given a new one."""
    visit.check_signature()
    name, password = visit.user.name, visit["new_password"]
    if password != visit["new_password_again"]:
        raise InputError("the two new passwords differ; type them again")
    visit.lab.users.change(name, password=password, by=name)
    key = visit.lab.sessions.sign_in(name, password, visit.client)
    return set_cookie(visit, go_to(address("/account", done="password changed")), SESSION_COOKIE, key)


@pages.post("/account/token", "viewer", back=show)
def issue_token(visit: Visit) -> Response:
    """Signed, because a token can stand for a signature."""
    visit.check_signature()
    return _page(visit, visit.lab.tokens.issue(visit.user.name, visit["label"], by=visit.user.name))


@pages.post("/account/revoke", "viewer", back=show)
def revoke_token(visit: Visit) -> Response:
    visit.lab.tokens.revoke(visit.number("token"), by=visit.user.name, owner=visit.user.name)
    return go_to(address("/account", done="token revoked"))
