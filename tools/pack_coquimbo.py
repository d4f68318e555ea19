"""Pack the built-in city: python tools/pack_coquimbo.py SOURCE_FOLDER

The folder holds an export of AequilibraE's Coquimbo example: links.csv (the links table, with its
geometry as WKT), zones.geojson and LICENSE-aequilibrae.txt.
"""

import argparse
import json
import shutil
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pandas as pd
import shapely

from voltcity.results.street_file import write_streets
from voltcity.scenarios.data import COQUIMBO
from voltcity.scenarios.readers.streets import read_streets
from voltcity.scenarios.readers.streets.merging import merge_chains

CREDIT = "© OpenStreetMap contributors (ODbL), via AequilibraE"


def street_graph(links_file: Path) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph()
    links = pd.read_csv(links_file)
    for link in links[links.link_type != "centroid_connector"].itertuples():
        line = shapely.from_wkt(link.geometry)
        for node, (x, y) in ((link.a_node, line.coords[0]), (link.b_node, line.coords[-1])):
            graph.add_node(node, x=x, y=y)
        street = {"highway": link.link_type, "length": link.distance, "geometry": line}
        graph.add_edge(link.a_node, link.b_node, maxspeed=link.speed_ab, **street)
        if link.direction == 0:
            back_kmh = link.speed_ab if pd.isna(link.speed_ba) else link.speed_ba
            graph.add_edge(link.b_node, link.a_node, maxspeed=back_kmh, **street)
    return graph


def pack(source: Path, out: Path) -> None:
    streets = merge_chains(read_streets(street_graph(source / "links.csv")))
    streets = replace(streets, credit=CREDIT, report=streets.report | {"layout": "built-in city"})
    write_streets(streets, out / "streets.npz", compress=True)
    zones = json.loads((source / "zones.geojson").read_bytes())
    (out / "zones.geojson").write_text(json.dumps(zones, separators=(",", ":")) + "\n", encoding="utf-8")
    shutil.copyfile(source / "LICENSE-aequilibrae.txt", out / "LICENSE-aequilibrae.txt")
    print(f"{streets.nodes:,} nodes, {streets.edges:,} edges, {len(zones['features'])} zones in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--out", type=Path, default=COQUIMBO)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    pack(arguments.source, arguments.out)
