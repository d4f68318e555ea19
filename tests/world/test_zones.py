import numpy as np
import shapely

from tests.town import grid, street
from voltcity.world.zones import Zones


def test_nodes_outside_join_the_nearest_polygon_and_empty_polygons_go():
    lon = street().node_lon
    boxes = [
        shapely.box(lon[0] - 1e-3, 0.9, lon[2] + 1e-3, 1.1),
        shapely.box(50, 50, 51, 51),
        shapely.box(lon[7] - 1e-3, 0.9, lon[8], 1.1),
    ]
    zones = Zones.from_polygons(street(), boxes, np.array([10.0, 99, 30]))
    assert zones.of_node.tolist() == [0] * 5 + [1] * 6
    assert zones.weight.tolist() == [10, 30]
    assert zones.centre[0] == 2


def test_clustered_zones_cover_their_nodes_and_merge_whole():
    zones = Zones.clustered(grid(), 7)
    points = shapely.points(grid().node_lon, grid().node_lat)
    assert shapely.contains(np.array(zones.polygons)[zones.of_node], points).all()
    merged, group = zones.merged(3)
    assert (len(merged), merged.weight.sum()) == (3, 36)
    assert np.array_equal(merged.of_node, group[zones.of_node])
