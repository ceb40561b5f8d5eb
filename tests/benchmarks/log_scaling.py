"""Time and memory of `fit` from 100,000 to 1,000,000 rows. Fails if either grows more than 12-fold.

    python tests/benchmarks/log_scaling.py [CASE...]

Each measurement runs in a process of its own. Imports are left out of both figures, and time is
processor time.
"""

import random
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from datetime import datetime, timedelta
from pathlib import Path

SIZES = (100_000, 1_000_000)
MOST_GROWTH = 12
CASES = {
    "gaps": (None, {}),
    "iso-dates": ("%Y-%m-%d %H:%M:%S", {}),
    "us-dates": ("%m/%d/%Y %I:%M:%S %p", {"law": "gamma"}),
    "one-item": ("%Y-%m-%d %H:%M:%S", {"where": "item=part 7", "quantity_column": "quantity"}),
}


def write_log(path, spelling, rows):
    chance = random.Random(1)
    moment = datetime(2020, 1, 1)
    with path.open("w") as file:
        file.write("date,item,quantity\n" if spelling else "gap\n")
        for _ in range(rows):
            gap = chance.expovariate(1 / 100)
            if spelling is None:
                file.write(f"{gap:.9f}\n")
                continue
            moment += timedelta(seconds=gap)
            file.write(f"{moment.strftime(spelling)},part {chance.randrange(10)},{chance.randint(1, 9)}\n")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(case, path):
    from symbolic_queues.data import fit

    warnings.simplefilter("ignore")
    fit([3, 1, 2], kind="gaps")
    memory, start = peak_megabytes(), time.process_time()
    fit(path, **CASES[case][1])
    print(time.process_time() - start, peak_megabytes() - memory)


def main(cases):
    passed = True
    print(f"{'case':<10} {'seconds':>14} {'growth':>7} {'megabytes':>14} {'growth':>7}")
    for case in cases:
        figures = []
        for rows in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "log.csv")
                write_log(path, CASES[case][0], rows)
                output = subprocess.check_output([sys.executable, __file__, "--measure", case, path])
            figures.append([float(figure) for figure in output.split()])
        pairs = list(zip(*figures, strict=True))
        print(f"{case:<10}", *(f"{small:6.2f} {large:7.2f} {large / small:7.1f}" for small, large in pairs))
        passed &= all(large <= MOST_GROWTH * small for small, large in pairs)
    return 0 if passed else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        sys.exit(main(sys.argv[1:] or CASES))
