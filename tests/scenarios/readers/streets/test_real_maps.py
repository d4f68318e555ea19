"""Published maps, against facts that were measured without Voltcity and without its access rules."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from voltcity.errors import InputError
from voltcity.scenarios.data import COQUIMBO
from voltcity.scenarios.readers.streets import read_streets
from voltcity.scenarios.readers.streets.files import identify
from voltcity.scenarios.readers.streets.osm import read_charging_places, read_osm


@pytest.mark.parametrize(
    ("name", "street_km", "junctions", "chargers"),
    [
        ("porto_alegre.osm.pbf", 1415.8, 7666, 0),
        ("monaco.osm.pbf", 307.8, 1260, 0),
        ("campo-grande.osm.gz", 1397.1, 7559, 0),
        ("krems.osm.gz", 94.1, 283, 0),
        ("West-Oakland.osm.bz2", 6.7, 22, 0),
        ("ny_with_chargers.osm.pbf", 18.4, 116, 2),
        ("Helsinki.osm.pbf", 21.3, 138, 4),
    ],
)
def test_extracts(real_data, name, street_km, junctions, chargers):
    file = identify(real_data / "streets" / name)
    draft = read_osm(file)
    _, once = np.unique(np.sort([draft.edge_from, draft.edge_to], axis=0), axis=1, return_index=True)
    assert draft.edge_m[once].sum() / 1000 == pytest.approx(street_km, rel=0.025)
    assert read_streets(file.path).nodes == pytest.approx(junctions, rel=0.15)
    assert len(read_charging_places(file)) == chargers


@pytest.mark.parametrize(
    ("name", "nodes", "edges"), [("Delft.graphml", 2130, 5036), ("manhattan_network.json", 4197, 7534)]
)
def test_every_edge_of_a_graph_is_kept_or_counted(real_data, name, nodes, edges):
    streets = read_streets(real_data / "streets" / name)
    dropped = sum(count for reason, count in streets.report["dropped"].items() if reason.startswith("edges"))
    assert streets.edges + dropped == edges
    assert streets.nodes == pytest.approx(nodes, abs=2)
    assert ("warnings" in streets.report) == name.startswith("manhattan")  # It lacks return directions.


def test_the_walking_network(real_data):
    with pytest.raises(InputError, match="this is a walking network"):
        read_streets(real_data / "streets" / "manhattan_midtown_walk.graphml")


def test_direct_routes_on_the_fleetpy_network(real_data):
    streets = read_streets(real_data / "benchmark" / "network")
    requests = pd.read_csv(real_data / "benchmark" / "requests.csv")
    origin, destination = (pd.Index(streets.node_id).get_indexer(requests[end]) for end in ("start", "end"))
    assert min(origin.min(), destination.min()) >= 0
    # An edge into a stop-only node ends at a twin of it, which nothing leaves.
    arrival = np.arange(streets.nodes) + streets.nodes * streets.stop_only
    graph = csr_array(
        (streets.edge_s, (streets.edge_from, arrival[streets.edge_to])), (2 * streets.nodes,) * 2
    )
    times_s = [dijkstra(graph, indices=a)[arrival[b]] for a, b in zip(origin, destination, strict=True)]
    assert np.mean(times_s) == pytest.approx(270.124, abs=1e-3)


def test_the_built_in_city_is_small_and_credited():
    streets = read_streets("coquimbo")
    assert streets.nodes + streets.report["merged_nodes"] == 15_492
    assert "OpenStreetMap" in streets.credit
    assert sum(file.stat().st_size for file in COQUIMBO.iterdir()) < 3e6


def test_the_built_in_city_is_what_the_packing_script_makes(real_data, tmp_path):
    from tools.pack_coquimbo import pack

    pack(real_data / "coquimbo", tmp_path)
    assert read_streets(tmp_path).edge_s == pytest.approx(read_streets("coquimbo").edge_s)
