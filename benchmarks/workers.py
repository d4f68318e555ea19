"""Throughput of a comparison on one worker and on two. It needs two idle cores, and takes about a minute."""

import argparse
import time

from voltcity import Scenario, compare

MORNING = {
    "time.start": "2026-03-02T07:00:00",
    "time.hours": 3,
    "riders.count": 2500,
    "drivers.count": 250,
    "visitors.count": 0,
}
VARY = {"fleet.size": [300, 400]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=20)
    replications = parser.parse_args().replications
    scenario = Scenario.load("coquimbo", MORNING)
    compare(scenario, {}, 1, workers=1)  # Fills the caches of compiled code and routing.
    seconds = {}
    for workers in (1, 2):
        began = time.perf_counter()
        comparison = compare(scenario, VARY, replications, workers=workers)
        seconds[workers] = time.perf_counter() - began
        runs, failed = len(comparison.runs), len(comparison.failures)
        print(
            f"workers {workers}: {runs} runs ({failed} failed) in {seconds[workers]:.1f} s, start-up included"
        )
    print(f"Two workers give {seconds[1] / seconds[2]:.2f} times one worker's throughput (target 1.7).")


if __name__ == "__main__":
    main()
