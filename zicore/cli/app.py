"""`zicore app`: serve the dashboard."""

import os
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zicore.errors import InputError

LOOPBACK = "127.0.0.1"


def command(
    data: Annotated[
        Path | None, Argument(metavar="[DATA]", help="A storm set. Default: the synthetic demo.")
    ] = None,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="Default: 8501, or the next free port.")
    ] = None,
    host: Annotated[
        str, Option(help="Address to listen on. Anyone who reaches it can see and add data.")
    ] = LOOPBACK,
    browser: Annotated[bool, Option(help="Open a browser, where there is one.")] = True,
) -> None:
    """Open the dashboard."""
    from zicore.tables.limits import MAX_UPLOAD_BYTES
    from zicore.ui.shared.sets import GIVEN_VARIABLE, sources
    from zicore.ui.shared.warming import warm_up

    if port is not None:
        _check_address(host, port)
    if data is not None:
        os.environ[GIVEN_VARIABLE] = str(data.resolve())
        sources()["given"].load()
    threading.Thread(target=warm_up, name="zicore-warm-up", daemon=True).start()

    from streamlit.web.cli import main as streamlit

    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": not (browser and _has_browser()),
        "server.maxUploadSize": MAX_UPLOAD_BYTES // 2**20,
    }
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    streamlit(["run", str(dashboard_folder() / "app.py"), *flags], prog_name="streamlit")


def dashboard_folder() -> Path:
    """Where app.py, pages/ and .streamlit/ are: inside an installed package, or in the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_dashboard" if (package / "_dashboard").is_dir() else package.parent


def _check_address(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {(error.strerror or '').partition(' (')[0]}. "
            "Choose another --port or --host."
        ) from error


def _has_browser() -> bool:
    """Without a display, Python would start a text browser in the server's own terminal."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        return False
    try:
        webbrowser.get()
    except webbrowser.Error:
        return False
    return True
