"""Time and peak memory of `firepatrol plan` on very large generated inputs.

python benchmarks/inputs.py FOLDER [CASE ...] [--only-write]

The files, 750 MB, are written to FOLDER once and used again.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import Transformer

from firepatrol.formats.gis import lushan

SIDE, BLOCK = 40_000, 512
CRS = "EPSG:32648"
BASE = lushan.BASE


def rasters(folder: Path, pixel_m: int) -> list[object]:
    """A DEM and a risk map of 40 000 × 40 000 pixels each, with every tile filled."""
    x, y = Transformer.from_crs(4326, CRS).transform(*BASE)
    half = SIDE * pixel_m / 2
    steps = (np.arange(SIDE) * pixel_m).astype(np.float32)
    waves = {
        "dem": ("int16", 800 + 120 * np.sin(steps / 1100), 800 + 90 * np.sin(steps / 700)),
        "risk": ("uint8", 25 + 24 * np.sin(steps / 610), 25 + 24 * np.sin(steps / 830)),
    }
    flags: list[object] = []
    for name, (kind, across, down) in waves.items():
        path = folder / f"{name}-{pixel_m}m.tif"
        flags += [f"--{name}", path]
        if path.exists():
            continue
        place = Affine(pixel_m, 0, x - half, 0, -pixel_m, y + half)
        with rasterio.open(
            folder / "unfinished.tif", "w", "GTiff", SIDE, SIDE, 1, CRS, place, kind, tiled=True,
            blockxsize=BLOCK, blockysize=BLOCK, compress="zstd", zstd_level=1, bigtiff="yes",
        ) as file:  # fmt: skip
            for top in range(0, SIDE, BLOCK):
                rows = across.astype(kind) + down[top : top + BLOCK, None].astype(kind)
                file.write(rows, 1, window=((top, top + len(rows)), (0, SIDE)))
        (folder / "unfinished.tif").rename(path)
    return flags


def stand_in(folder: Path) -> list[object]:
    site = lushan.write_demo_site(folder)
    return ["--risk", site.risk, "--dem", *site.dem]


def airspace(folder: Path) -> list[object]:
    """3000 zones over 1000 km, each a lid on 24 vertical walls."""
    path = folder / "airspace.kml"
    if not path.exists():
        angles = np.linspace(0, 2 * np.pi, 25)
        centres = np.random.default_rng(0).uniform(-5, 5, (3000, 2)) + BASE[::-1]
        marks = []
        for centre in centres:
            rim = [
                f"{x:.6f},{y:.6f}" for x, y in centre + 0.01 * np.c_[np.cos(angles), np.sin(angles)]
            ]
            rings = [f"{a},0 {b},0 {b},900 {a},900 {a},0" for a, b in pairwise(rim)]
            polygons = "".join(
                f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates>"
                "</LinearRing></outerBoundaryIs></Polygon>"
                for ring in (*rings, ",900 ".join(rim))
            )
            marks.append(f"<Placemark><MultiGeometry>{polygons}</MultiGeometry></Placemark>")
        path.write_text(f"<kml><Document>{''.join(marks)}</Document></kml>")
    return [*stand_in(folder), "--no-fly", path]


def points(folder: Path) -> list[object]:
    """A million samples, about 30 m apart."""
    path = folder / "points.csv"
    if not path.exists():
        north, east = np.mgrid[-500:500, -500:500].reshape(2, -1)
        risk = 0.5 + np.sin(north / 20) * np.sin(east / 27) / 2
        rows = np.c_[BASE.lat + north / 3600, BASE.lon + east / 3600, risk]
        np.savetxt(path, rows, "%.6f", ",", header="lat,lon,risk", comments="")
    return ["--risk", path]


CASES: dict[str, Callable[[Path], list[object]]] = {
    "small": stand_in,
    "30m": partial(rasters, pixel_m=30),
    "10m": partial(rasters, pixel_m=10),
    "1m": partial(rasters, pixel_m=1),
    "airspace": airspace,
    "points": points,
}


def measure(flags: list[object], out: Path) -> str:
    command = [sys.executable, "-m", "firepatrol", "plan", *flags, "--out", out]
    command += ["--base", f"{BASE.lat},{BASE.lon}", "--time-limit", 2]
    began = time.perf_counter()
    run = subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    messages = run.stderr.read().decode()
    _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(messages)
    targets = json.loads((out / "summary.json").read_text())["targets"]
    seconds = time.perf_counter() - began
    return f"{targets:>7} targets {seconds:6.1f} s {usage.ru_maxrss / 1024:5.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument(
        "--only-write", action="store_true", help="so that a later run starts small"
    )
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.cases or CASES:
        flags = CASES[name](args.folder)
        if not args.only_write:
            print(f"{name:<9}", measure(flags, args.folder / f"plan-{name}"), flush=True)


if __name__ == "__main__":
    main()
