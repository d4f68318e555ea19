"""The `voltcity` process. It makes the settings that a library must not make for its caller."""

import gc
import os

from voltcity.cli import main


def start() -> None:
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own pool holds on to freed memory
    # The libraries make some 200,000 lasting objects, which the collector would search again and again.
    gc.set_threshold(50_000)
    try:
        main()
    finally:
        gc.freeze()  # and several times more on exit


if __name__ == "__main__":
    start()
