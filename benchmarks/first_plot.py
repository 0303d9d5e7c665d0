"""Runs `nusselt watch RUN`, and prints the time at which its traces were first painted."""

import os
import sys
import tempfile
import time

if __name__ == "__main__":
    os.environ["XDG_CONFIG_HOME"] = tempfile.gettempdir() + "/nusselt-benchmark"
    if not os.environ.get("DISPLAY") and os.name == "posix":
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from gui.views.marks import Overlay
    from nusselt.cli import main

    def painted(*_: object) -> None:
        print(time.time(), flush=True)
        os._exit(0)

    setattr(Overlay, "paint", painted)  # noqa: B010
    main(["watch", sys.argv[1]])
