"""Serves the dashboard to this machine only."""

import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec

from voltcity.errors import InputError
from voltcity.scenarios.scenario import Scenario

HOST = "127.0.0.1"
# Solara reads these as it is imported. Outside production mode its first page calls home, and its version
# check belongs to its own command line, which is not used here.
_SOLARA = {
    "SOLARA_APP": "voltcity.viz.live.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_THEME_VARIANT": "dark",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
}
# Solara finds its app by a module's name, so the scenario cannot be handed to it.
_shown: list[Scenario] = []


def shown() -> Scenario:
    return _shown[-1]


def serve(scenario: Scenario, port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `announce` is given the address. A `port` of 0 takes any that is free."""
    if not all(find_spec(name) for name in ("solara", "altair")):
        raise InputError("The dashboard needs the live extra: pip install '.[live]' in the project's folder.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"--port {port}: cannot listen there ({os.strerror(error.errno or 0)}). Choose another."
        ) from error
    with listener:
        from voltcity.viz.live.city import CLOSING, LiveCity

        # A bad input file is reported here and now, and not as a traceback in the browser.
        LiveCity(scenario)
        _shown.append(scenario)
        os.environ.update(_SOLARA)
        # Solara's advice on Mesa's hooks, and on cookies behind a proxy, is nothing that a user can act on.
        warnings.filterwarnings(
            "ignore", category=UserWarning, module=r"solara\.(validate_hooks|server\.starlette)"
        )
        import uvicorn

        config = uvicorn.Config(
            "solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=2
        )
        announce(f"http://{HOST}:{listener.getsockname()[1]}")
        try:
            uvicorn.Server(config).run([listener])
        finally:
            CLOSING.set()
