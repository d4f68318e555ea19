"""The dispatch workload on ridepy's compiled path. `workloads.py` runs this in ridepy's own environment.

ridepy has no boarding time and its compiled graph is undirected, so its service is not comparable. It takes a
latest drop-off in place of a longest ride, here the latest pickup plus the longest ride.
"""

import csv
import json
import random
import sys
import time
from pathlib import Path

import networkx as nx
from ridepy.data_structures_cython import LocType, TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Graph
from ridepy.vehicle_state_cython import VehicleState


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


folder, streets = Path(sys.argv[1]), nx.Graph()
for edge in rows(folder / "network" / "edges.csv"):
    streets.add_edge(int(edge["from_node"]), int(edge["to_node"]), seconds=float(edge["travel_time"]))
streets = streets.subgraph(max(nx.connected_components(streets), key=len))
space = Graph(list(streets), list(streets.edges), [seconds for *_, seconds in streets.edges(data="seconds")])

began_s = time.process_time()
asked = rows(folder / "requests.csv")


def requests():
    for number, row in enumerate(asked):
        time_s, origin, destination = float(row["rq_time"]), int(row["start"]), int(row["end"])
        yield TransportationRequest(
            request_id=number,
            creation_timestamp=time_s,
            origin=origin,
            destination=destination,
            pickup_timewindow_min=0,
            pickup_timewindow_max=time_s + 300,
            delivery_timewindow_min=0,
            delivery_timewindow_max=time_s + 300 + 1.4 * (space.t(origin, destination) + 30),
        )


fleet = SlowSimpleFleetState(
    initial_locations=dict(enumerate(random.Random(0).choices(list(streets), k=200))),
    vehicle_state_class=VehicleState,
    space=space,
    dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(LocType.INT),
    seat_capacities=4,
)
waits_s = [
    event["timestamp"] - float(asked[event["request_id"]]["rq_time"])
    for event in fleet.simulate(requests())
    if event["event_type"] == "PickupEvent"
]
figures = {"served": len(waits_s) / len(asked), "wait_s": sum(waits_s) / len(waits_s)}
print(json.dumps(figures | {"requests_per_s": len(asked) / (time.process_time() - began_s)}))
