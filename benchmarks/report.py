"""The report's size, the time to write it and the overview, and the time to draw a frame of the replay.

Run it with a result folder, or with none to simulate the built-in day first. Frames need Chromium on PATH.
"""

import resource
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

import voltcity
from voltcity import viz

FRAMES = 200
QUIET = "gpu quic background-networking component-update sync"
# Reading the layout and one pixel back makes the browser finish the frame's work before the clock stops.
DRAW = """time_s => {
    const began = performance.now();
    player.seek(time_s);
    player.draw();
    document.body.offsetHeight;
    player.views[0].scene.context.getImageData(0, 0, 1, 1);
    return performance.now() - began;
}"""


def time_writing(results: voltcity.Results, folder: Path) -> Path:
    for writer, name in (("write_overview", "overview.png"), ("write_report", "report.html")):
        began_s = time.process_time()
        path = getattr(viz, writer)(results, folder / name)
        print(f"{name}: {path.stat().st_size / 1e6:.1f} MB in {time.process_time() - began_s:.2f} CPU s")
    print(f"peak memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return path


def time_frames(report: Path, chromium: str) -> None:
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET.split())]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        print(*page.locator(".note").all_inner_texts() or ["not thinned"], sep="\n")
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def cpu_ms() -> float:
            metrics = tools.send("Performance.getMetrics")["metrics"]
            return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

        # The page opens at the busiest time. At its default speed a frame is one simulated second.
        opens_s, clock_ms, used_ms = page.evaluate("player.time"), [], [cpu_ms()]
        for frame in range(FRAMES):
            clock_ms.append(page.evaluate(DRAW, opens_s + frame))
            used_ms.append(cpu_ms())
        for name, times_ms in (("elapsed", clock_ms), ("main-thread CPU", np.diff(used_ms))):
            median, slow = np.quantile(times_ms, [0.5, 0.95])
            print(f"frame with no GPU, {name}: median {median:.1f} ms, 95th percentile {slow:.1f} ms")
        browser.close()


def main() -> None:
    results = voltcity.load(sys.argv[1]) if len(sys.argv) > 1 else voltcity.CityModel().run()
    with TemporaryDirectory() as folder:
        report = time_writing(results, Path(folder))
        if chromium := shutil.which("chromium") or shutil.which("chromium-browser"):
            time_frames(report, chromium)
        else:
            print("frames: skipped, since Chromium is not on PATH")


if __name__ == "__main__":
    main()
