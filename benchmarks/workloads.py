"""CPU time, peak memory and service of whole `voltcity run` processes, and of ridepy on the first workload.

Name workloads on the command line to run only those. Each runs twice, the first time briefly, so that
compiled code and the routing index are in the cache; `first-run` measures what that saves.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w
from fleetpy_agreement import DATA, WORKLOAD

ROOT = Path(__file__).resolve().parents[1]
RIDEPY = ROOT / ".peers" / "ridepy"
VOLTCITY = [sys.executable, "-m", "voltcity"]
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def metropolis(share):
    return {
        "city": {"streets": str(DATA / "streets" / "porto_portugal.osm.pbf")},
        "stations": {"count": round(500 * share), "chargers": [6, 6, 4], "kw": [22, 50, 150], "cables": 2},
        "drivers": {"count": round(30_000 * share)},
        "riders": {"count": round(300_000 * share)},
        "fleet": {"size": round(6000 * share), "start_soc": [0.4, 0.5, 0.6, 0.7, 0.8, 0.9]},
        "operator": {"recommendation": "orc", "relocation": "demand"},
    }


WEEK = ["time.hours=168", "riders.count=140000", "drivers.count=14000", "visitors.count=1400"]
WORKLOADS = {
    "dispatch": (WORKLOAD, []),
    "ridepy": None,
    "day": ("coquimbo", []),
    "first-run": ("coquimbo", []),
    "week": ("coquimbo", WEEK),
    "tenth": (metropolis(0.1), []),
    "metropolis": (metropolis(1), []),
    "help": None,
}


def measure(command, **environment):
    """CPU seconds, peak megabytes and output of a process. A small parent keeps our own memory out of it."""
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", parent, *map(str, command)],
        env=os.environ | ONE_CORE | environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    *printed, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), printed


def run_voltcity(name, work):
    scenario, settings = WORKLOADS[name]
    if isinstance(scenario, dict):
        (work / "scenario.toml").write_text(tomli_w.dumps(scenario))
        scenario = work / "scenario.toml"
    command = [
        *VOLTCITY,
        "run",
        scenario,
        "--out",
        work / "out",
        *(f"--set={setting}" for setting in settings),
    ]
    if name == "first-run":
        seconds, peak_mb, _ = measure(command, NUMBA_CACHE_DIR=str(work / "numba"), VOLTCITY_CACHE=str(work))
    else:
        measure([*command, "--set=riders.count=500", "--set=drivers.count=50"])
        seconds, peak_mb, _ = measure(command)
    summary = json.loads((work / "out" / "summary.json").read_text())
    rides = summary["rides"]
    service = (
        f"{rides['served_share']:.1%}",
        f"{rides['mean_wait_s']:.0f}",
        f"{summary['fleet']['empty_share']:.1%}",
    )
    return seconds, peak_mb, f"{rides['requested'] / summary['timing']['simulate_s']:,.0f}", *service


def run_ridepy():
    python = RIDEPY / "bin" / "python"
    if not python.exists() or subprocess.run([python, "-c", "import ridepy"], capture_output=True).returncode:
        print(
            "Building ridepy, which needs a C++ compiler and Boost's headers (libboost-dev).", file=sys.stderr
        )
        subprocess.run([sys.executable, "-m", "venv", RIDEPY], check=True)
        if subprocess.run([python, "-m", "pip", "install", "--quiet", "ridepy==2.10.1"]).returncode:
            return None
    seconds, peak_mb, printed = measure(
        [python, Path(__file__).with_name("ridepy_peer.py"), DATA / "benchmark"]
    )
    found = json.loads(printed[-1])
    return (
        seconds,
        peak_mb,
        f"{found['requests_per_s']:,.0f}",
        f"{found['served']:.1%}",
        f"{found['wait_s']:.0f}",
        "",
    )


def row(name):
    if name == "help":
        return *measure([*VOLTCITY, "--help"])[:2], "", "", "", ""
    if name in ("dispatch", "ridepy", "tenth", "metropolis") and not DATA.is_dir():
        return None
    with tempfile.TemporaryDirectory() as work:
        return run_ridepy() if name == "ridepy" else run_voltcity(name, Path(work))


if __name__ == "__main__":
    print("| Workload | CPU, s | Peak MB | Loop, requests per CPU s | Served | Mean wait, s | Empty km |")
    print("|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or WORKLOADS:
        if (found := row(name)) is None:
            print(f"| {name} | skipped: its data or program is not here | | | | | |", flush=True)
        else:
            print(f"| {name} | {found[0]:.1f} | {found[1]:,.0f} | {' | '.join(found[2:])} |", flush=True)
