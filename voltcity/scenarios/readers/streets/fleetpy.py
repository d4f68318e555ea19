"""FleetPy network folders: nodes.csv, edges.csv and crs.info."""

from pathlib import Path

import numpy as np
import pandas as pd

from voltcity.errors import InputError
from voltcity.scenarios import limits
from voltcity.scenarios.readers.streets.network import assemble, check_size, rank_by_speed, to_lon_lat
from voltcity.world.arrays import Bools, Floats, Ints
from voltcity.world.streets import Streets

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False, "": False}


def read_fleetpy(folder: Path) -> Streets:
    """A draft with the folder's own nodes and travel times."""
    nodes = _Sheet(folder / "nodes.csv")
    check_size(len(nodes.frame), nodes.path)
    edges = _Sheet(folder / "edges.csv")
    ids = pd.Index(nodes.whole_numbers("node_index"))
    nodes.refuse("node_index", ids.duplicated(), "is used twice. Give each node its own index")
    ends = [ids.get_indexer(pd.Index(edges.whole_numbers(column))) for column in ("from_node", "to_node")]
    for column, end in zip(("from_node", "to_node"), ends, strict=True):
        edges.refuse(column, end < 0, "is not in nodes.csv. Add the node, or remove the edge")
    edge_m, edge_s = edges.amounts("distance"), edges.amounts("travel_time")
    mend = "Put the code of the coordinate system, such as EPSG:32632, in crs.info."
    return assemble(
        *to_lon_lat(nodes.numbers("pos_x"), nodes.numbers("pos_y"), _crs(folder), folder, mend),
        ids.to_numpy(),
        ends[0],
        ends[1],
        stop_only=nodes.flags("is_stop_only"),
        edge_m=edge_m,
        edge_s=edge_s,
        edge_rank=rank_by_speed(edge_m, edge_s),
        own_times=True,
        report={"layout": "FleetPy", "times": "the network's own"},
    )


def _crs(folder: Path) -> str | None:
    path = folder / "crs.info"
    if not path.is_file():
        return None
    return path.read_bytes().replace(b"\0", b"").decode("ascii", "ignore").strip()


class _Sheet:
    def __init__(self, path: Path) -> None:
        limits.check_file(path)
        self.path = path
        try:
            self.frame = pd.read_csv(path, dtype=str, keep_default_na=False)
        except ValueError as error:
            raise InputError(f"{path}: not a CSV table ({error}). Export it again.") from error

    def refuse(self, column: str, wrong: Bools, problem: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{self.path}, line {row + 2}: {column} '{self.frame[column].iloc[row]}' {problem}."
            )

    def numbers(self, column: str) -> Floats:
        if column not in self.frame:
            raise InputError(f"{self.path}: there is no column '{column}'. Add it.")
        values = pd.to_numeric(self.frame[column], errors="coerce").to_numpy(dtype=float)
        self.refuse(column, ~np.isfinite(values), "is not a number. Correct it")
        return values

    def whole_numbers(self, column: str) -> Ints:
        values = self.numbers(column)
        self.refuse(column, values % 1 != 0, "is not a whole number. Correct it")
        return values.astype(np.int64)

    def amounts(self, column: str) -> Floats:
        values = self.numbers(column)
        self.refuse(column, values < 0, "is negative. Correct it")
        return values

    def flags(self, column: str) -> Bools:
        if column not in self.frame:
            return np.zeros(len(self.frame), dtype=bool)
        values = self.frame[column].str.strip().str.lower().map(_FLAGS)
        self.refuse(column, values.isna().to_numpy(), "is not understood. Write True or False")
        return values.to_numpy(dtype=bool)
