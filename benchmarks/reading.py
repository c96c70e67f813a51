"""Time and memory of `read_data` on large text tables, beside `pandas.read_csv`."""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from tensorsieve import read_data

COUNTS = ["0", "1", "2"]
CASES = [
    ("0/1/2", 1600, 10_000, COUNTS),
    ("AA/AG/GG", 1600, 10_000, ["AA", "AG", "GG"]),
    ("decimals", 200_000, 10, [f"{value:.4f}" for value in np.linspace(0, 100, 10**6)]),
    ("0/1/2", 500, 200_000, COUNTS),
    ("0/1/2, 1% NA", 500, 200_000, [*COUNTS * 33, "NA"]),
]


def write_table(path: Path, n: int, p: int, values: list[str]) -> None:
    rng, pool = np.random.default_rng(0), np.array(values, dtype=object)
    with path.open("w") as file:
        file.write(",".join(f"x{j}" for j in range(p)) + ",y\n")
        for i in range(n):
            file.write(",".join(pool[rng.integers(len(pool), size=p)]) + f",{i % 2}\n")


def measure(path: Path, peer: bool) -> tuple[float, float]:
    """CPU seconds and the peak megabytes of this process, which must be fresh."""
    start = time.process_time()
    pd.read_csv(path) if peer else read_data(path, "y")
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-cells", type=float, default=1e8, help="skip larger tables")
    parser.add_argument("--no-peer", action="store_true", help="skip pandas")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, n, p, values in CASES:
            if n * p > arguments.max_cells:
                continue
            write_table(path := Path(folder, "table.csv"), n, p, values)
            row = [name, f"{n:,} × {p:,}"]
            for peer in (False,) if arguments.no_peer else (False, True):
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    seconds, megabytes = pool.submit(measure, path, peer).result()
                row += [f"{seconds:.1f}", f"{megabytes:,.0f}"]
            rows.append(row)
    header = ["values", "shape", "read_data, s", "MB", "pandas, s", "MB"]
    print_table(header[: len(rows[0])], rows)


if __name__ == "__main__":
    main()
