"""Every route with every role and with none, and the guards on sessions and forms."""

import re

import pytest
from fastapi.testclient import TestClient
from staffed_lab import PASSWORD, SUPERVISOR, TECH, VIEWER, bearer, sign_in, start, visit

from hemopool.web.app import create_app

# Written out apart from the code. The planner's routes are all a viewer's.
NEEDS = {
    "nobody": "GET /sign-in; POST /sign-in; GET /openapi.json; HEAD /openapi.json; GET /static/{name}",
    "viewer": """POST /sign-out; GET /runs; GET ~; GET ~/units; GET ~/unit; GET ~/plate; GET ~/review; GET ~/log;
        GET ~/batch-record; GET ~/export; POST ~/worklist; GET /controls; GET /kits; GET /kit; GET /account;
        POST /account/password; POST /account/token; POST /account/revoke; GET /api/runs; GET /api~; GET /api~/units;
        GET /api~/donors; GET /api~/trace; GET /api~/log; GET /api~/verify; GET /api~/batch-record; GET /api~/scans;
        GET /api~/worklist; GET /api~/labels; GET /api/kits; GET /api/kits/{name}; GET /api/plans; GET /api/controls""",
    "technician": """GET /start; POST /start; POST /start/scan; POST /start/remove; GET ~/pooling; POST ~/scan;
        POST ~/take-back; GET ~/results; POST ~/results; POST ~/hold; POST /api/runs; POST /api~/add;
        POST /api~/results; POST /api~/hold; POST /api~/scans; POST /api~/scans/take-back""",
    "supervisor": """POST ~/lift; POST ~/withdraw; POST ~/correct; POST ~/resolve; POST ~/void; POST ~/release;
        POST ~/recalls; POST ~/accept-file; POST ~/archive; POST /kit; POST /kit/remove; POST /plan/remove;
        GET /users; POST /users; POST /users/change; POST /users/revoke; GET /journal; POST /api~/lift;
        POST /api~/withdraw; POST /api~/correct; POST /api~/resolve; POST /api~/void; POST /api~/release;
        POST /api~/recalls; POST /api~/accept-file; POST /api~/archive; PUT /api/kits/{name};
        DELETE /api/kits/{name}; PUT /api/plans/{name}; DELETE /api/plans/{name}; GET /api/users; POST /api/users;
        PATCH /api/users/{name}; DELETE /api/tokens/{number}; GET /api/journal""",
}
RANKS = list(NEEDS)


def routes_of(router):
    """Newer versions of FastAPI keep an included router whole."""
    found = set()
    for route in router.routes:
        inner = getattr(route, "original_router", None)
        found |= routes_of(inner) if inner else {(method, route.path_format) for method in route.methods}
    return found


def needed_roles():
    listed = {
        tuple(route.replace("~", "/runs/{name}").split()): role
        for role, routes in NEEDS.items()
        for route in routes.split(";")
    }
    return dict.fromkeys(routes_of(create_app()), "viewer") | listed


def address_of(path):
    """A planner's page is given a fault, so that it has nothing to compute."""
    filled = path.replace("/static/{name}", "/static/lab.css").replace("{number}", "999")
    return re.sub(r"{\w+}", "run", filled) + ("" if path.startswith("/api/") else "?supply.units=x")


def test_no_route_is_left_out_of_the_walk(staffed):
    assert routes_of(create_app(lab=staffed)) == needed_roles().keys()


@pytest.mark.parametrize("user", [None, VIEWER, TECH, SUPERVISOR], ids=RANKS)
def test_every_route_with_every_role(staffed, new_client, user):
    noted, client, form = start(staffed).hash, new_client(), {"password": PASSWORD}
    if user:
        form |= sign_in(client, user).forms["/sign-out"][1]
        client.headers.update(bearer(staffed, user))
    for (method, path), role in sorted(needed_roles().items(), key=lambda item: "sign-out" in item[0][1]):
        if (method, path) == ("POST", "/sign-in"):
            continue
        body = {} if method == "GET" else {"content": b"[]"} if path.startswith("/api/") else {"data": form}
        response = client.request(method, address_of(path), **body)
        to_sign_in = response.headers.get("location", "").startswith("/sign-in") and path != "/sign-out"
        if RANKS.index(user.role if user else "nobody") >= RANKS.index(role):
            assert response.status_code not in (401, 403) and not to_sign_in, (method, path)
        elif user:
            assert response.status_code == 403 and f"needs a {role}" in response.text, (method, path)
        elif path.startswith("/api/"):
            assert response.status_code == 401, (method, path)
        else:
            assert response.headers["location"].startswith("/sign-in") and not response.content, (method, path)
    assert staffed.runs.read("run").hash == noted


def test_every_form_needs_its_own_sessions_token(staffed, signed_in):
    start(staffed)
    client, other = signed_in(SUPERVISOR).client, signed_in(SUPERVISOR).forms["/sign-out"][1]
    forms = [path for method, path in routes_of(client.app) - routes_of(create_app()) if method == "POST"]
    for path in (path for path in forms if not path.startswith("/api/")):
        for fields in ({}, other):
            response = client.post(address_of(path), data=fields)
            assert response.status_code == 403 and "open the page again" in response.text, path


@pytest.mark.parametrize("header", [{"Sec-Fetch-Site": "same-site"}, {"Origin": "http://127.0.0.1:1"}])
def test_a_form_from_another_site_is_refused(staffed, signed_in, header):
    start(staffed)
    page = signed_in(TECH).open("/runs/run/unit?unit=U001")
    page.client.headers.update(header)
    assert page.send("hold", reason="a leak").status == 403
    assert not staffed.runs.read("run").run.holds


def test_a_route_added_later_is_closed(new_client):
    client = new_client()
    client.app.get("/later")(lambda: "secret")
    assert client.get("/later").headers["location"] == "/sign-in?next=%2Flater"


def test_a_session_is_no_token_and_a_token_no_session(signed_in, api):
    assert signed_in(SUPERVISOR).client.get("/api/runs").status_code == 401
    assert api(SUPERVISOR).get("/runs").status_code == 303


@pytest.mark.parametrize("https", [False, True])
def test_the_cookie_and_the_headers(staffed, https):
    client = TestClient(create_app(lab=staffed, https=https), base_url="https://127.0.0.1")
    response = sign_in(client, VIEWER).response
    cookie = response.history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and ("Secure" in cookie) == https
    assert response.headers["cache-control"] == "no-store"
    assert "script-src 'self';" in response.headers["content-security-policy"]


def test_signing_in_leads_back_but_never_away(new_client):
    client = new_client()
    assert visit(client, "/kits").send("/sign-in", name=VIEWER.name, password=PASSWORD).response.url.path == "/kits"
    fields = visit(client, "/sign-in").forms["/sign-in"][1] | {"name": VIEWER.name, "password": PASSWORD}
    for target in ("//localhost", "/\\localhost", "http://localhost", "/\t/localhost"):
        assert client.post("/sign-in", data=fields | {"next": target}).headers["location"] == "/runs"


def test_wrong_passwords_are_slowed(staffed, new_client):
    staffed.sessions.clock = lambda: 1e9
    pages = [sign_in(new_client(), TECH, "wrong") for _ in range(5)]
    assert [page.status for page in pages] == [403, 403, 403, 403, 429]
    assert "wait 2 s" in pages[-1].text and pages[-1].response.headers["retry-after"] == "2"


def test_signing_out_ends_the_session_on_the_server(signed_in, new_client):
    page, kept = signed_in(TECH), new_client()
    kept.cookies.update(page.client.cookies)
    assert kept.get("/runs").status_code == 200
    assert "You are signed out" in page.send("/sign-out").text
    assert kept.get("/runs").status_code == 303


def test_a_disabled_users_open_form_does_nothing(staffed, signed_in, api):
    start(staffed)
    form, program = signed_in(TECH).open("/runs/run/unit?unit=U001"), api(TECH)
    assert api(SUPERVISOR).patch("/api/users/tech-a", json={"disabled": True}).status_code == 200
    assert "that form was not carried out" in form.send("hold", reason="a leak").text
    assert program.get("/api/runs").status_code == 401
    assert not staffed.runs.read("run").run.holds


def test_without_a_lab_nothing_of_it_is_served():
    client = TestClient(create_app(), base_url="http://127.0.0.1")
    assert {client.get(path).status_code for path in ("/runs", "/sign-in", "/api/runs", "/static/lab.js")} == {404}
    assert not re.search("Sign out|/start|frame.css", client.get("/?limits.max_pool=x").text)
