"""Throughput of a comparison on one worker and on two.

It needs two idle cores, and takes about four minutes. Cores that share hardware slow each other, which shows
as more CPU seconds for the same runs; time lost to the runner shows as fewer busy cores.
"""

import argparse
import os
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
    parser.add_argument("--replications", type=int, default=100)
    replications = parser.parse_args().replications
    scenario = Scenario.load("coquimbo", MORNING)
    compare(scenario, {}, 1, workers=1)  # Fills the caches of compiled code and routing.
    seconds = {}
    for workers in (1, 2):
        began, began_cpu_s = time.perf_counter(), sum(os.times()[:4])
        comparison = compare(scenario, VARY, replications, workers=workers)
        seconds[workers] = time.perf_counter() - began
        cpu_s = sum(os.times()[:4]) - began_cpu_s
        runs, failed = len(comparison.runs), len(comparison.failures)
        print(
            f"workers {workers}: {runs} runs ({failed} failed) in {seconds[workers]:.1f} s with start-up; "
            f"{cpu_s:.1f} CPU s, {cpu_s / seconds[workers]:.2f} cores busy"
        )
    print(f"Two workers give {seconds[1] / seconds[2]:.2f} times one worker's throughput (target 1.7).")


if __name__ == "__main__":
    main()
