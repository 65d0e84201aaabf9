"""The app, put together."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import FastAPI, HTTPException, Response

from hemopool.present.html import TEMPLATES
from hemopool.version import __version__
from hemopool.web import api, openapi, transfers
from hemopool.web.guards import BodyLimit, Guards, usual_body_limit
from hemopool.web.pages import compare, estimate, frontier, identify, plan, survey, what_if

if TYPE_CHECKING:
    from hemopool.lab.folder import Lab

_STATIC = Path(__file__).parent / "static"
_ASSETS = {
    "results.css": (TEMPLATES / "results.css", "text/css"),
    "app.css": (_STATIC / "app.css", "text/css"),
    "app.js": (_STATIC / "app.js", "text/javascript"),
    "icon.svg": (_STATIC / "icon.svg", "image/svg+xml"),
}


def create_app(
    hosts: Collection[str] = (), any_address: bool = False, *, lab: "Lab | None" = None, https: bool = False
) -> FastAPI:
    """With `lab`, it serves that lab's bench too, and everything needs a sign-in. `https` is how browsers reach it."""
    # FastAPI's documentation pages load their scripts from the internet, so they are off.
    app = FastAPI(title="hemopool", version=__version__, description=api.__doc__ or "", docs_url=None, redoc_url=None)
    app.include_router(api.router)
    for module in (plan, compare, frontier, what_if, estimate, survey, identify, transfers):
        app.include_router(module.router, include_in_schema=False)
    assets = {name: (path.read_bytes(), media_type) for name, (path, media_type) in _ASSETS.items()}

    @app.get("/static/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name][0], media_type=assets[name][1])

    if lab is None:
        description = openapi.described(app.openapi())
        app.add_middleware(BodyLimit, limit_of=usual_body_limit)
    else:
        from hemopool.web.lab import site

        site.add_lab(app, lab, https)
        description = site.with_tokens(openapi.described(app.openapi()))
        assets |= site.assets()
    app.openapi = lambda: description  # type: ignore[method-assign]
    app.add_middleware(Guards, hosts=hosts, any_address=any_address)
    return app
