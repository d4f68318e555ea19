from dataclasses import fields, replace

import numpy as np
import pytest

from voltcity.errors import InputError
from voltcity.results.street_file import read_street_file, write_streets
from voltcity.scenarios.readers.streets import read_streets


def test_streets_come_back_exactly(tmp_path):
    streets = replace(read_streets("coquimbo"), own_times=True)
    write_streets(streets, tmp_path / "streets.npz")
    again = read_streets(tmp_path)
    for field in fields(streets):
        np.testing.assert_array_equal(getattr(again, field.name), getattr(streets, field.name), strict=True)


def test_a_damaged_or_pickled_file_is_refused(tmp_path):
    streets, path = read_streets("coquimbo"), tmp_path / "streets.npz"
    for damage in ({"edge_to": streets.edge_to + 1}, {"node_id": streets.node_id.astype(object)}):
        write_streets(replace(streets, **damage), path)
        with pytest.raises(InputError, match="damaged"):
            read_street_file(path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="damaged"):
        read_street_file(path)
