"""`koplik serve`."""

import socket
from contextlib import suppress
from importlib.util import find_spec

from koplik.cli.terminal import note
from koplik.core.errors import InputError

_LAST_PORT = 65535


def serve(*, port: int = 8000, host: str = "127.0.0.1") -> None:
    """Start the browser app.

    Parameters
    ----------
    port
        The port to listen on; 0 takes any free one.
    host
        The address to listen on. Any but this computer's own lets others in, with no log-in.
    """
    if not all(find_spec(name) for name in ("shiny", "xlsxwriter")):
        raise InputError('The app needs Shiny. In Koplik\'s folder, run: pip install ".[app]"')
    with _listening(host, port) as listener:
        import uvicorn

        from koplik.app.site import MAX_MESSAGE_BYTES, build_site, is_local

        if not is_local(host):
            note(
                f"Warning: the app has no log-in and no encryption. Anyone who can reach {host} "
                "can use it, and see the figures in this computer's data folder."
            )
        config = uvicorn.Config(
            build_site(host),
            log_level="warning",
            ws_max_size=MAX_MESSAGE_BYTES,
            timeout_graceful_shutdown=2,
        )
        name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
            host, f"[{host}]" if ":" in host else host
        )
        address = f"http://{name}:{listener.getsockname()[1]}"
        print(f"Koplik is at {address} (Ctrl-C stops it)", flush=True)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    if not 0 <= port <= _LAST_PORT:
        raise InputError(
            f"--port is {port}; expected a number from 0 to {_LAST_PORT}, such as 8000."
        )
    if not host.strip():
        raise InputError("--host is empty. Give an address, or leave it out for 127.0.0.1.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"Koplik cannot listen on {host}, port {port}: {reason}. Try another --port or --host."
        ) from None
