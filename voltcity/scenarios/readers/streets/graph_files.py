"""Graphs saved by osmnx or networkx, as GraphML or node-link JSON."""

import io
import json
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from voltcity.errors import InputError
from voltcity.scenarios.readers.streets.files import FORMATS, MapFile


def load_graphml(file: MapFile) -> Any:
    content = file.read_bytes()
    try:
        return nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, LookupError) as error:
        raise InputError(
            f"{file.path}: not valid GraphML ({error}). Save it again with osmnx.save_graphml."
        ) from error


def load_node_link(file: MapFile) -> Any:
    content = file.read_bytes()
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.path}: not valid JSON ({error}). Save it again, as UTF-8.") from error
    links = "links" if "links" in data else "edges"
    if "nodes" not in data or links not in data:
        what = "GeoJSON, which does not say how streets connect" if "features" in data else "not a graph"
        raise InputError(f"{file.path}: this JSON has no `nodes` and `links`: it is {what}. Give {FORMATS}.")
    try:
        return nx.node_link_graph(data, directed=True, edges=links)
    except (nx.NetworkXError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{file.path}: not a node-link graph ({error!r}). "
            "Each node needs id, x and y, and each link source and target."
        ) from error
