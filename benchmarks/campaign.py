"""Two cores against one, on the flagship's 24 switches: `python benchmarks/campaign.py [INSTANTS]`.

Each figure is the whole command, from its imports to its reports, held to that many cores. The
target is a ratio of wall times, so it needs a quiet computer with Linux.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hilplant.sim import examples

SCENARIO = examples.folder("dual-npc") / examples.SCENARIO
INSTANTS = 4
TARGET = 1.7


def campaign(cores: list[int], *options: str) -> tuple[float, float, list[dict[str, str]]]:
    """Wall time, processor time, and the row of each case."""
    os.sched_setaffinity(0, cores)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "hilplant", "campaign", str(SCENARIO), "--out", folder]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run([*command, *options], capture_output=True, text=True, check=False)
        wall, processor = time.perf_counter() - began, sum(os.times()[2:4]) - used
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)
        with (Path(folder) / "cases.csv").open(encoding="utf-8", newline="") as file:
            return wall, processor, list(csv.DictReader(file))


def main() -> None:
    instants = sys.argv[1] if sys.argv[1:] else str(INSTANTS)
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        sys.exit("This needs two cores.")
    campaign(cores, "--device", "inv1.a.s1", "--instants", "1")  # fills the compilers' caches
    runs = [campaign(cores[:count], "--instants", instants) for count in (1, 2)]
    print("cores  cases  wall s  processor s  share of the cores")
    for count, (wall, processor, rows) in enumerate(runs, 1):
        share = processor / wall / count
        print(f"{count:5}  {len(rows):5}  {wall:6.1f}  {processor:11.1f}  {share:18.0%}")
    (one, _, alone), (two, _, together) = runs
    print(f"Two cores give {one / two:.2f} x one; the target is {TARGET}.")
    if alone != together:
        sys.exit("The verdicts or the measured values differ.")
    sys.exit(one / two < TARGET)


if __name__ == "__main__":
    main()
