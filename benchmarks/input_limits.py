"""The costliest files that each reader still takes, or must refuse, under a cap on memory and time.

python benchmarks/input_limits.py [CASE ...]

Each file is written to a temporary folder and given to `firepatrol inspect`. The script fails if a
run meets a cap or ends in anything but a result or a refusal.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

MEMORY_BYTES, CPU_S = 4 << 30, 180
MB = 1_000_000
POINT = '{"properties":{%s},"geometry":{"type":"Point","coordinates":[%.5f,%.5f]}}'
FENCE_ROW = "0 0 3 5002 3 0 0 0 {} {} 0 1\n"


def filled(start: str, unit: str, end: str, size: int) -> str:
    return start + unit * ((size - len(start) - len(end)) // len(unit)) + end


def zipped(name: str, content: str | bytes, copies: int = 1) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(copies):
            archive.writestr(f"{name}" if copies == 1 else f"{number}-{name}", content)
    return packed.getvalue()


def points(count: int, properties: str, step_deg: float) -> str:
    places = ((10 + n % 700 * step_deg, 47 + n // 700 * step_deg) for n in range(count))
    return '{"features":[' + ",".join(POINT % (properties, *place) for place in places) + "]}"


CASES: dict[str, Callable[[], str | bytes]] = {
    "empty-objects.json": lambda: filled("[", "{},", "{}]", 100 * MB),
    "most-shapes.json": lambda: points(500_000, '"height":30', 0.01),
    "most-obstacles.json": lambda: points(20_000, '"height":30', 0.0002),
    "large-circles.json": lambda: points(100_000, '"radius":1e6', 0.01),
    "empty-tags.kml": lambda: filled("<kml>", "<a/>", "</kml>", 23 * MB),
    "most-corners.kml": lambda: filled(
        "<kml><Placemark><LineString><coordinates>",
        "30.1,7.1 30.2,7.2 ",
        "</coordinates></LineString></Placemark></kml>",
        44 * MB,
    ),
    "nested.zip": lambda: zipped("a.kmz", zipped("a.txt", "x" * 90 * MB), 20),
    "arcs.openair": lambda: filled("AC R\nAN z\nV X=47 N 10 E\n", "DA 999,0,0\n", "", 20 * MB),
    "blocks.openair": lambda: filled(
        "", "AC R\nAN z\nDP 47 N 30 E\nDP 48 N 30 E\nDP 47 N 31 E\n", "", 20 * MB
    ),
    "fence.waypoints": lambda: filled(
        "QGC WPL 110\n",
        "".join(FENCE_ROW.format(*corner) for corner in ((47, 30), (48, 30), (47, 31))),
        "",
        20 * MB,
    ),
    "grid.asc": lambda: (
        "ncols 10000\nnrows 9990\nxllcorner 10\nyllcorner 47\ncellsize 1e-4\n"
        + ("7 " * 9999 + "7\n") * 9990
    ),
    "hotspots.csv": lambda: filled(
        "lat,lon,confidence\n", "47.12345,10.12345,nominal\n", "", 99 * MB
    ),
    "camera.yaml": lambda: filled("across_deg: [", "1,", "1]", MB),
    "mission.kmz": lambda: zipped("wpmz/waylines.wpml", filled("<kml>", "<a/>", "</kml>", 29 * MB)),
    "discs.ceop": lambda: filled("", "1 1 0 1 1\n", "", 49 * MB),
    "log.bin": lambda: b"\xa3\x95\x80" * 10 * MB,
}


def capped() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))


def run(path: Path) -> bool:
    command = [sys.executable, "-m", "firepatrol", "inspect", path.name]
    child = subprocess.Popen(
        [*command, "--base", "47,10", "--crs", "EPSG:4326"],
        cwd=path.parent,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=capped,
    )
    said = child.stderr.read().decode(errors="replace")
    _, status, usage = os.wait4(child.pid, 0)
    result = {0: "read", 2: "refused"}.get(os.waitstatus_to_exitcode(status), "FAILED")
    print(
        f"{path.name:<20}{path.stat().st_size / MB:6.1f} MB  {result:<8}"
        f"{usage.ru_utime + usage.ru_stime:4.0f} s of CPU {usage.ru_maxrss / 1024:5.0f} MB  "
        f"{said.strip().rpartition(chr(10))[2][:90] if result != 'read' else ''}",
        flush=True,
    )
    return result != "FAILED"


def main() -> None:
    passed = []
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            content, path = CASES[name](), Path(folder, name)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            del content  # or the child would start with it in its memory
            passed.append(run(path))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
