"""Result tables as numpy columns, for the summary and the audit. They avoid pandas' cost per call."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from voltcity.results.results import Results
from voltcity.world.arrays import Bools, Ints


class Columns:
    """One table. A column is read when it is first used; a null number is NaN."""

    def __init__(self, results: Results, table: str) -> None:
        self._results, self._table = results, table

    def __getattr__(self, column: str) -> Any:
        values = self.__dict__[column] = self._arrow(column).to_numpy()
        return values

    def _arrow(self, column: str) -> pa.ChunkedArray:
        return self._results.arrow(self._table, [column]).column(0)

    def code(self, column: str, values: Any) -> Ints:
        """Each row's place in `values`, or -1."""
        found = self._arrow(column)
        return pc.index_in(found, pa.array(values, found.type)).fill_null(-1).to_numpy()

    def among(self, column: str, *values: str) -> Bools:
        return self.code(column, values) >= 0

    def counts(self, column: str) -> dict[str, int]:
        return {row["values"]: row["counts"] for row in self._arrow(column).value_counts().to_pylist()}

    @cached_property
    def station(self) -> Ints:
        """Each row's place in the stations table, or -1."""
        return self.code("station_id", self._results.arrow("stations", ["station_id"]).column(0).to_pylist())

    def rows_of(self, vehicle_ids: Any) -> Ints:
        """The row of each vehicle in this table, or -1."""
        own = self.vehicle_id
        if not len(own):
            return np.full(len(vehicle_ids), -1)
        order = np.argsort(own, kind="stable")
        rows = order[np.minimum(np.searchsorted(own, vehicle_ids, sorter=order), len(own) - 1)]
        return np.where(own[rows] == vehicle_ids, rows, -1)

    @cached_property
    def supply(self) -> tuple[Ints, Ints]:
        """Of the stations table: the first station of each supply, and each station's supply."""
        _, first, of_station = np.unique(self.supply_id.astype(str), return_index=True, return_inverse=True)
        return first, of_station
