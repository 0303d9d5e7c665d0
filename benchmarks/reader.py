"""The reader's time and memory against a file's length."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.timing import print_head, print_row
from daq.tables.read import read_table
from daq.tables.table import ReadOptions


def main() -> None:
    print_head("Rows of 20 columns", "File", "Time", "Peak memory", "`numpy.loadtxt`")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10_000, 50_000, 200_000):
            path, names = Path(folder, "log.csv"), ",".join(f"T{i}" for i in range(20))
            np.savetxt(
                path,
                np.random.default_rng(1).uniform(20, 80, (rows, 20)),
                "%.4f",
                ",",
                header=names,
                comments="",
            )
            started = time.perf_counter()
            read_table(path, ReadOptions())
            ours = time.perf_counter() - started
            np.loadtxt(path, delimiter=",", skiprows=1)
            peer = time.perf_counter() - started - ours
            tracemalloc.start()
            read_table(path, ReadOptions())
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print_row(
                f"{rows:,}",
                f"{path.stat().st_size / 1e6:.1f} MB",
                f"{ours:.2f} s",
                f"{peak:.0f} MB",
                f"{peer:.2f} s",
            )
