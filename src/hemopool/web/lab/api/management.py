"""The routes for what belongs to the whole lab: kits, plans, controls and users."""

from dataclasses import asdict

from fastapi import Response

from hemopool.lab.plans import Layout
from hemopool.present.records import Record
from hemopool.web.lab.api import bodies
from hemopool.web.lab.api.routing import Api, Call

api = Api()


@api.route("GET", "/api/kits", "viewer")
def list_kits(call: Call) -> Record:
    """List the kits. Each has the `name` to record with, and either `kit` or its `trouble`."""
    return _kits(call)


@api.route("GET", "/api/kits/{name}", "viewer", answers="application/toml")
def get_kit(call: Call) -> Response:
    """Get a kit. Its TOML file."""
    return Response(call.lab.kits.source(call.name).content, media_type="application/toml")


@api.route("PUT", "/api/kits/{name}", "supervisor", body=bytes)
def save_kit(call: Call) -> Record:
    """Add or replace a kit, from its TOML file. The kits."""
    call.lab.kits.save(call.name, call.content, by=call.user.name)
    return _kits(call)


@api.route("DELETE", "/api/kits/{name}", "supervisor")
def remove_kit(call: Call) -> Record:
    """Remove a kit. The kits."""
    call.lab.kits.remove(call.name, by=call.user.name)
    return _kits(call)


@api.route("GET", "/api/plans", "viewer")
def list_plans(call: Call) -> Record:
    """List the saved plans. Each one's choices, by its name."""
    return _plans(call)


@api.route("PUT", "/api/plans/{name:path}", "supervisor", body=Layout)
def save_plan(call: Call) -> Record:
    """Add or replace a saved plan. The plans."""
    call.lab.plans.save(call.name, call.body(Layout), by=call.user.name)
    return _plans(call)


@api.route("DELETE", "/api/plans/{name:path}", "supervisor")
def remove_plan(call: Call) -> Record:
    """Remove a saved plan. The plans."""
    call.lab.plans.remove(call.name, by=call.user.name)
    return _plans(call)


@api.route("GET", "/api/controls", "viewer", query=bodies.OneKit)
def control_values(call: Call) -> Record:
    """List control values across runs. By kit, control and lot, with each lot's `mean` and `sd`."""
    lab, wanted = call.lab, call.query(bodies.OneKit).kit
    lab.runs.catch_up()
    kits = [kit for kit in lab.controls.kits() if wanted in (None, kit)]
    return {"kits": {kit: [asdict(series) for series in lab.controls.of_kit(kit)] for kit in kits}}


@api.route("GET", "/api/users", "supervisor")
def list_users(call: Call) -> Record:
    """List the users. `users`, and the `tokens` in force."""
    return _users(call)


@api.route("POST", "/api/users", "supervisor", body=bodies.NewUser)
def add_user(call: Call) -> Record:
    """Add a user. The users."""
    asked = call.body(bodies.NewUser)
    call.lab.users.add(asked.name, asked.role, asked.password, by=call.user.name)
    return _users(call)


@api.route("PATCH", "/api/users/{name:path}", "supervisor", body=bodies.UserChange)
def change_user(call: Call) -> Record:
    """Change a user's role or password, or disable them. The users."""
    asked = call.body(bodies.UserChange)
    call.lab.users.change(call.name, asked.role, asked.disabled, asked.password, by=call.user.name)
    return _users(call)


@api.route("DELETE", "/api/tokens/{number:int}", "supervisor")
def revoke_token(call: Call) -> Record:
    """Revoke a token. The users."""
    call.lab.tokens.revoke(call.request.path_params["number"], by=call.user.name)
    return _users(call)


@api.route("GET", "/api/journal", "supervisor", query=bodies.Page)
def lab_journal(call: Call) -> Record:
    """Show sign-ins and changes to the lab. `lines`, the latest first."""
    asked = call.query(bodies.Page)
    return {"lines": [line._asdict() for line in call.lab.database.journal(asked.limit, asked.offset)]}


def _kits(call: Call) -> Record:
    return {
        "kits": [
            {"name": name, "kit": asdict(kit.record()) | {"assay": kit.assay} if kit else None, "trouble": trouble}
            for name, kit, trouble in call.lab.kits.all()
        ]
    }


def _plans(call: Call) -> Record:
    return {"plans": {name: layout.model_dump(exclude_defaults=True) for name, layout in call.lab.plans.all().items()}}


def _users(call: Call) -> Record:
    lab = call.lab
    return {
        "users": [asdict(user) for user in lab.users.all()],
        "tokens": [each._asdict() for each in lab.tokens.all()],
    }
