import re

from fastapi import Response

from hemopool.lab import passwords
from hemopool.web.lab.gate import SESSION_COOKIE, SIGN_IN, VISIT_COOKIE, csrf_token
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.visit import Visit, address, go_to

pages = Pages()
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def set_cookie(visit: Visit, response: Response, name: str, value: str) -> Response:
    response.set_cookie(name, value, httponly=True, samesite="lax", secure=visit.request.app.state.https)
    return response


@pages.get(SIGN_IN, None)
def show(visit: Visit) -> Response:
    cookie = visit.request.cookies.get(VISIT_COOKIE, "")
    if not re.fullmatch("[0-9a-f]{64}", cookie):
        cookie = passwords.new_key()
    return set_cookie(visit, visit.show("sign-in", csrf=csrf_token(cookie)), VISIT_COOKIE, cookie)


@pages.post(SIGN_IN, None, back=show)
def sign_in(visit: Visit) -> Response:
    key = visit.lab.sessions.sign_in(visit["name"], visit["password"], visit.client)
    target = visit["next"] if _OWN_ADDRESS.fullmatch(visit["next"]) else "/runs"
    return set_cookie(visit, go_to(target), SESSION_COOKIE, key)


@pages.post("/sign-out", "viewer")
def sign_out(visit: Visit) -> Response:
    visit.lab.sessions.sign_out(visit.request.cookies[SESSION_COOKIE], visit.user)
    response = go_to(address(SIGN_IN, out=1))
    response.delete_cookie(SESSION_COOKIE, httponly=True, secure=visit.request.app.state.https)
    return response
