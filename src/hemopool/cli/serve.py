import ipaddress
import socket
import sys
import threading

import click

from hemopool.errors import InputError, shown


@click.command("serve")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="0 picks a free one.")
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="Another name that the server may be called by.")
@click.option("--open/--no-open", "open_browser", default=None, help="Open a browser.  [default: from a terminal]")
def command(port: int, host: str, allow_host: tuple[str, ...], open_browser: bool | None) -> None:
    """Open the planner in a browser, with a JSON API."""
    import uvicorn

    from hemopool.web.app import create_app

    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {shown(host)}, port {port} ({reason}); try another --port or --host"
        ) from None
    with listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        if not address.is_loopback:
            click.echo(
                f"Warning: listening on {bound}, so other computers can reach this server. "
                "It has no login and no encryption; use it only on a network you trust.",
                err=True,
            )
        app = create_app((host, *allow_host), any_address=address.is_unspecified)
        name = "localhost" if address.is_unspecified else f"[{bound}]" if address.version == 6 else bound
        url = f"http://{name}:{port}/"
        click.echo(f"hemopool is at {url} (Ctrl+C stops it)")
        if open_browser or (open_browser is None and sys.stdout.isatty()):
            threading.Thread(target=click.launch, args=[url], daemon=True).start()
        uvicorn.Server(uvicorn.Config(app, log_level="warning", server_header=False)).run([listener])
