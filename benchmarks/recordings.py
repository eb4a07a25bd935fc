"""Time and memory to load recordings of 24 lines: python benchmarks/recordings.py [EDGES ...]"""

import multiprocessing
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hilplant.plant.recording import read_recording

LINES = [f"g{number}" for number in range(24)]
BLOCK = 100_000
SAMPLES_PER_EDGE = 10  # in the .sr


def edges(count: int) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]]:
    """Blocks of times in ns, the line that turns over, and all the levels after it."""
    rng, level = np.random.default_rng(1), 0
    for start in range(0, count, BLOCK):
        bits = rng.integers(len(LINES), size=min(BLOCK, count - start))
        levels = np.bitwise_xor.accumulate(1 << bits) ^ level
        level = levels[-1]
        yield (start + np.arange(len(bits))) * 1000, bits, levels


def write_csv(path: Path, count: int) -> None:
    with path.open("wb") as file:
        file.write(",".join(["time", *LINES]).encode() + b"\n")
        for times, _, levels in edges(count):
            tails = np.full((len(times), 2 * len(LINES)), ord(","), np.uint8)
            tails[:, 1::2] = (levels[:, None] >> np.arange(len(LINES)) & 1) + ord("0")
            rows = zip(times.tolist(), tails.view(f"S{tails.shape[1]}")[:, 0], strict=True)
            file.writelines(b"%.9f%s\n" % (ns / 1e9, tail) for ns, tail in rows)


def write_vcd(path: Path, count: int) -> None:
    with path.open("w") as file:
        file.write("$timescale 1 ns $end\n")
        file.writelines(f"$var wire 1 {33 + n:c} {name} $end\n" for n, name in enumerate(LINES))
        file.write("$enddefinitions $end\n")
        for times, bits, levels in edges(count):
            rows = zip(times.tolist(), (levels >> bits & 1).tolist(), bits.tolist(), strict=True)
            file.writelines(f"#{ns} {value}{33 + bit:c}\n" for ns, value, bit in rows)


def write_session(path: Path, count: int) -> None:
    probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(LINES, 1))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("metadata", f"[device 1]\nsamplerate=10 MHz\nunitsize=4\n{probes}")
        for number, (_, _, levels) in enumerate(edges(count), 1):
            samples = levels.astype("<u4").repeat(SAMPLES_PER_EDGE)
            archive.writestr(f"logic-1-{number}", samples.tobytes())


def load(path: Path) -> tuple[int, float, float]:
    start = time.process_time()
    recording = read_recording(path, LINES)
    seconds = time.process_time() - start
    peak_kib = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return len(recording.times), seconds, int(peak_kib) * 1024 / 1e6


def main() -> None:
    print("| Format | Edges | File, MB | CPU time, s | Peak memory, MB |\n|---|---|---|---|---|")
    for name, write in {"CSV": write_csv, "VCD": write_vcd, ".sr": write_session}.items():
        for count in map(int, sys.argv[1:] or [10**6, 10**7]):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "gates")
                write(path, count)
                with multiprocessing.get_context("spawn").Pool(1) as fresh:
                    rows, seconds, peak = fresh.apply(load, [path])
                size = path.stat().st_size / 1e6
            print(f"| {name} | {rows:,} | {size:.0f} | {seconds:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
