"""Time and peak memory of `firepatrol replay` on generated ULogs of a 50 km flight.

    python benchmarks/replay_memory.py [--gigabytes 1] [--folder DIR]

Each log is written to a temporary folder and removed afterwards.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

# How many sensor topics go with each 90 bytes of topics that replay reads.
KINDS = {"mostly sensors, as PX4 logs": 12, "only topics that replay reads": 0}


def generate(path: Path, size: float, sensors: int) -> None:
    from flight_logs import flown, topics, ulog_data, ulog_head
    from landscape import LEVEL, Landscape

    def columns(flight):
        filler = {f"axis_{axis}": ("f4", 0.1) for axis in range(16)}
        return {f"sensor_{number}": filler for number in range(sensors)} | topics(flight)

    rows = [(x, 125 * y, 100) for y in range(24) for x in ((0, 1900), (1900, 0))[y % 2]]
    mission = Landscape(LEVEL).mission(*rows[1:], (0, 0, 100))
    sample = flown(mission, 1)
    flight = flown(mission, size / len(ulog_data(sample.time_s, columns(sample))))
    with path.open("wb") as file:
        file.write(ulog_head(columns(sample)))
        for start in range(0, len(flight.time_s), 20_000):
            part = flight[start : start + 20_000]
            file.write(ulog_data(part.time_s, columns(part)))


def measure(log: Path, out: Path) -> tuple[float, float]:
    """Seconds of CPU, and the most megabytes resident."""
    command = [sys.executable, "-m", "firepatrol", "replay", str(log), "--out", str(out)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1.0)
    parser.add_argument("--folder", type=Path, help="where there is room for the log")
    options = parser.parse_args()
    print("| Log | Size | Flown | CPU time | Peak memory | Report |\n|---|---|---|---|---|---|")
    for kind, sensors in KINDS.items():
        with tempfile.TemporaryDirectory(dir=options.folder) as name:
            out, log = Path(name), Path(name) / "flight.ulg"
            # In a process of its own, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(generate, log, options.gigabytes * 1e9, sensors).result()
            seconds, megabytes = measure(log, out)
            flown_m = json.loads((out / "replay.json").read_text())["vehicles"][0]["length_m"]
            print(
                f"| {kind} | {log.stat().st_size / 1e9:.2f} GB | {flown_m / 1000:.1f} km "
                f"| {seconds:.1f} s | {megabytes:.0f} MB "
                f"| {(out / 'report.html').stat().st_size / 1e3:.0f} kB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
