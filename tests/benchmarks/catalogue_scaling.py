"""Time and peak memory of the batch command on 1,000 and 10,000 rows. It fails if memory is not flat.

Run it with: python tests/benchmarks/catalogue_scaling.py [OPTION]...
Options such as `--jobs 2` go to the command. With workers, the peak is that of the largest process.
"""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (1_000, 10_000)
MOST_GROWTH = 1.1


def write_catalogue(path: Path, size: int) -> None:
    """Items that all differ, so that no cache can stand in for the work."""
    rng = random.Random(size)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["item", "demand", "lead-time", "capacity", "order-cost", "emergency-cost"])
        for number in range(size):
            laws = [f"exponential({name}={rng.uniform(0.5, 3):.4f})" for name in ("rate", "mean")]
            writer.writerow([f"part {number}", *laws, *(rng.randint(4, most) for most in (24, 30, 200))])


def measure(folder: Path, size: int, options: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    source, output = folder / "items.csv", folder / "results.csv"
    write_catalogue(source, size)
    start = time.perf_counter()
    command = [sys.executable, "-m", "symbolic_queues", "batch", source, "--output", output, *options]
    with subprocess.Popen(command) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"The command failed on {size:,} rows.")
    with output.open(newline="") as file:
        if sum(bool(row["best_lot_size"]) for row in csv.DictReader(file)) != size:
            sys.exit(f"Some of the {size:,} rows have no answer.")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            seconds, peak = measure(Path(folder), size, sys.argv[1:])
            peaks.append(peak)
            print(f"{size:>6,} rows  {seconds:6.1f} s  {peak:6.1f} MB", flush=True)
    growth = peaks[1] / peaks[0]
    print(f"Peak memory grew {growth:.3f}-fold, and the most allowed is {MOST_GROWTH}.")
    sys.exit(growth > MOST_GROWTH)


if __name__ == "__main__":
    main()
