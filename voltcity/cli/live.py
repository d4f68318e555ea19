"""`voltcity live`: watch a scenario run, in a browser."""

from contextlib import suppress
from typing import Annotated

import typer


def command(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, or the name of a built-in scenario.")
    ] = "coquimbo",
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1. With 0, any that is free.")
    ] = 8765,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key.")
    ] = None,
) -> None:
    """Serve a dashboard that steps the model and changes its mechanisms. Needs the 'live' extra."""
    from voltcity.scenarios.scenario import Scenario, parse_settings
    from voltcity.viz.live.server import serve

    loaded = Scenario.load(scenario, parse_settings(settings or []))
    with suppress(KeyboardInterrupt):
        serve(
            loaded, port, lambda address: typer.echo(f"Open {address} in a browser. Ctrl-C stops the server.")
        )
