"""One run of a scenario, as a job."""

import copy
import sys
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from voltcity.experiments.jobs import Job
from voltcity.experiments.user_code import source_files, user_modules
from voltcity.scenarios.scenario import Scenario


def replications(scenario: Scenario, count: int, label: str) -> list[Job]:
    """Jobs for the scenario's seed and those that follow it."""
    values = copy.deepcopy(scenario.to_dict())
    values.pop("seed", None)
    files = scenario.input_files()
    for key in files:  # The job finds its files by content, wherever they lie.
        _put(values, key, None)
    code = source_files(set(user_modules(values)), scenario.folder)
    return [
        Job(run_once, {"values": values, "files": files, "code": code, "seed": seed}, f"{label}, seed={seed}")
        for seed in range(scenario.seed, scenario.seed + count)
    ]


def run_once(values: dict[str, Any], files: dict[str, Path], code: list[Path], seed: int) -> dict[str, Any]:
    from voltcity.model import CityModel

    for key, path in files.items():
        _put(values, key, str(path))
    sys.path.extend({str(path.parent) for path in code} - set(sys.path))
    return CityModel(Scenario.from_dict(values | {"seed": seed}), rng=seed).run().figures


def _put(values: dict[str, Any], key: str, value: Any) -> None:
    *tables, name = key.split(".")
    reduce(getitem, tables, values)[name] = value
