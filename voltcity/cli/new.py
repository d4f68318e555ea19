"""`voltcity new`: start a scenario for your own city."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from voltcity.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the scenario.")],
    streets: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="An OSM extract, GraphML, node-link JSON or a FleetPy folder."),
    ] = None,
    place: Annotated[
        str | None, typer.Option(metavar="NAME", help="A town to download, such as 'Delft, Netherlands'.")
    ] = None,
) -> None:
    """Write a scenario for your own city that runs as it is."""
    if bool(streets) == bool(place):
        raise InputError("Give either --streets FILE or --place NAME.")
    from voltcity.scenarios import starter

    if streets:
        lines = starter.start_from_streets(folder, streets)
    else:
        typer.echo(f"Fetching the map of {place}. A city can take a few minutes.", err=True)
        lines = starter.start_from_place(folder, str(place))
    typer.echo("\n".join(lines))
    typer.echo(f"\nNext: voltcity run {shlex.quote((folder / starter.SCENARIO).as_posix())}")
