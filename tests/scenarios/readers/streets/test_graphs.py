import copy
import json

import networkx as nx
import pytest
import shapely

from tests.scenarios.maps import degrees, seconds
from voltcity.errors import InputError
from voltcity.scenarios.readers.streets import read_streets


def triangle(**shortcut):
    """A two-way detour of 108 s from 1 to 2, and a one-way shortcut of 300 m."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, place in {1: (0, 0), 2: (300, 0), 3: (0, 400)}.items():
        graph.add_node(node, **dict(zip("xy", degrees(*place), strict=True)))
    graph.add_edges_from([(1, 3), (3, 1), (3, 2), (2, 3)], highway="residential", oneway=False, osmid=7)
    graph.add_edge(1, 2, **{"highway": "residential", "oneway": True, "length": 300} | shortcut)
    return graph


@pytest.mark.parametrize(
    ("shortcut", "time_s"),
    [
        ({}, 36),
        ({"maxspeed": ["30", "50"]}, 27),
        ({"maxspeed": "['20 mph', '30 mph']"}, 26.84),
        ({"maxspeed": float("nan")}, 36),
        ({"speed_kph": 60, "maxspeed": "20"}, 18),
        ({"highway": ["primary", "residential"]}, 27),
        ({"highway": "['residential', 'footway']"}, 108),
        ({"highway": None, "railway": "rail"}, 108),
        ({"access": ["yes", "private"]}, 108),
    ],
)
def test_attributes_as_osmnx_leaves_them(shortcut, time_s):
    assert seconds(read_streets(triangle(**shortcut)), 1, 2) == pytest.approx(time_s, abs=0.02)


def test_own_travel_times_are_kept_exactly_only_if_every_edge_has_one():
    graph = triangle(travel_time=1.25)
    partly = read_streets(graph)
    assert not partly.own_times
    assert "travel_time on only 1 edges" in partly.report["times"]
    nx.set_edge_attributes(graph, 7.125, "travel_time")
    streets = read_streets(graph)
    assert streets.own_times
    assert streets.edge_s.tolist() == [7.125] * 5


def test_saved_projected_and_undirected_graphs_give_the_same_routes(tmp_path):
    import osmnx

    bent = shapely.LineString([degrees(300, 0), degrees(150, -50), degrees(0, 0)])
    graph = triangle(geometry=bent, osmid=8)
    graph.graph["simplified"] = True  # or some versions of osmnx project the nodes alone
    before = copy.deepcopy(graph)
    osmnx.save_graphml(graph, tmp_path / "town.graphml")
    assert ">False<" in (tmp_path / "town.graphml").read_text()
    data = nx.node_link_data(graph, edges="links")
    (tmp_path / "town.json").write_text(json.dumps(data, default=shapely.geometry.mapping), encoding="utf-16")
    for source in (
        graph,
        osmnx.project_graph(graph),
        osmnx.convert.to_undirected(graph),
        *tmp_path.iterdir(),
    ):
        streets = read_streets(source)
        assert (seconds(streets, 1, 2), seconds(streets, 2, 1)) == pytest.approx((36, 108), abs=0.02)
        shortcut = streets.edge_m.tolist().index(300)
        assert streets.point_on_edge(shortcut, 0.25) == pytest.approx(degrees(75, -25), abs=1e-6)
    assert nx.utils.graphs_equal(graph, before)


def test_a_bare_graph_of_two_named_nodes_is_a_two_way_street():
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": {"x": 0, "y": 0}, "b": {"x": 0, "y": 0.01}})
    assert read_streets(graph).edge_m == pytest.approx([1111.95, 1111.95])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda graph: graph.nodes[2].pop("x"), "node 2 has no position"),
        (lambda graph: graph.nodes[2].update(x=500_000), "do not fit the coordinate system"),
        (lambda graph: graph.graph.update(crs="flat"), "'flat' is not a known coordinate system"),
        (lambda graph: graph.edges[1, 2, 0].update(length=-1), "edge 1 to 2 has length '-1'"),
        (lambda graph: graph.edges[1, 2, 0].update(travel_time="soon"), "has travel_time 'soon'"),
        (lambda graph: graph.edges[1, 2, 0].update(geometry="LINE"), "is not a line"),
        (lambda graph: graph.clear_edges(), "none of its 0 edges"),
    ],
)
def test_a_faulty_graph_is_refused_with_the_place(damage, message):
    graph = triangle()
    damage(graph)
    with pytest.raises(InputError, match=message):
        read_streets(graph)


def test_a_walking_network_is_called_so():
    graph = triangle(oneway=False)
    nx.set_edge_attributes(graph, "footway", "highway")
    with pytest.raises(InputError, match=r"walking network.*network_type='drive'"):
        read_streets(graph)


def test_a_geometry_with_latitude_first_is_refused():
    swapped = shapely.LineString([degrees(*point)[::-1] for point in [(0, 0), (150, -50), (300, 0)]])
    with pytest.raises(InputError, match=r"edge 1 to 2 ends [\d,]+ km from its node"):
        read_streets(triangle(geometry=swapped))
