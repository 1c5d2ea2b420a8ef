"""Shapefiles and GeoPackages.

GDAL only gets files whose first bytes were checked, under plain names in a scratch folder.
"""

import sqlite3
import tempfile
import warnings
from contextlib import closing
from pathlib import Path

import shapely

from firepatrol.core.encoding import encoding_of
from firepatrol.core.reading import FileTooLarge, UnreadableFile, require_file
from firepatrol.formats.gis.vectors.feature import (
    MAX_FEATURES,
    Feature,
    Source,
    name_of,
    on_globe,
    require_few,
    some_of,
)
from firepatrol.formats.gis.vectors.properties import Properties

MAX_BYTES = 200_000_000
SHAPEFILE, GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_DEFAULT_CODE_PAGES = b"\x00\x03\x57\x58\x59"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def layer_features(source: Source, head: bytes, inputs: set[Path]) -> list[Feature]:
    path = source.path.absolute()
    files = {".gpkg": path}
    # While a GIS has the file open, its latest edits are only in this log.
    if (log := path.with_name(f"{path.name}-wal")).is_file():
        files[".gpkg-wal"] = log
    if head.startswith(SHAPEFILE):
        files = {
            beside.suffix.lower(): beside
            for beside in path.parent.iterdir()
            if beside.stem.lower() == path.stem.lower()
            and beside.suffix.lower() in SHAPEFILE_PARTS
            and beside.is_file()
        }
        files.setdefault(".shp", path)
    inputs.update(files.values())
    if require_file(path) > MAX_BYTES or sum(f.stat().st_size for f in files.values()) > MAX_BYTES:
        raise FileTooLarge(
            f"{source.path} holds more than {MAX_BYTES / 1e6:g} MB. Cut it down to your area."
        )
    return packed_features({suffix: file.read_bytes() for suffix, file in files.items()}, source)


def packed_features(files: dict[str, bytes], source: Source) -> list[Feature]:
    """`files` holds a GeoPackage or the parts of one Shapefile, by lower-case suffix."""
    import pyogrio  # slow to load, and most runs never need it

    main, magic = (".gpkg", GEOPACKAGE) if ".gpkg" in files else (".shp", SHAPEFILE)
    if main == ".shp" and ".shx" not in files:
        raise UnreadableFile(f"{source.path} lacks its .shx file. Copy all parts of the Shapefile.")
    if main == ".shp" and not files.get(".prj"):
        source.notes.append(f"{source.path.name} has no .prj file: degrees are taken as WGS 84.")
    if main == ".shp" and ".dbf" not in files:
        source.notes.append(
            f"{source.path.name} has no .dbf file, so its names, radii and limits are missing. "
            "Copy all parts of the Shapefile."
        )
    elif main == ".shp":
        files = _with_code_page(files)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, data in files.items():
            Path(folder, "layer" + suffix).write_bytes(data)
        path = Path(folder, "layer" + main)
        try:
            if not files[main].startswith(magic):
                raise ValueError("it is of another kind")
            tables = _plain_tables(path) if main == ".gpkg" else []
            if main == ".shp" and 2 * int.from_bytes(files[main][24:28]) > len(files[main]):
                raise ValueError("it is cut short")
            layers = [name for name, kind in pyogrio.list_layers(path) if kind]
            if unread := [name for name in tables if name not in (*layers, "layer_styles")]:
                source.notes.append(
                    f"{source.path.name} has layers with no shapes, which are not read: "
                    f"{some_of(unread)}. Join any radii or limits in them to the shapes."
                )
            return [feature for layer in layers for feature in _layer(path, layer, source)]
        except (RuntimeError, ValueError, sqlite3.Error, shapely.errors.ShapelyError) as error:
            reason = str(error).replace(str(path), source.path.name)[:150]
            raise UnreadableFile(f"Cannot read {source.path}: {reason}. Export it again.") from None


def _with_code_page(files: dict[str, bytes]) -> dict[str, bytes]:
    """Writers leave UTF-8 in the .cpg, or a Western default in the .dbf, whatever they write."""
    dbf, stated = files[".dbf"], files.get(".cpg", b"").strip().upper()
    if not stated.startswith(b"UTF") and (stated or dbf[29:30] not in _DEFAULT_CODE_PAGES):
        return files
    records = dbf[int.from_bytes(dbf[8:10], "little") :]
    return files | {".cpg": encoding_of(records.replace(b"\0", b" ")).upper().encode()}


def _plain_tables(path: Path) -> list[str]:
    """The GeoPackage's layers. A view can run for ever, and a virtual table can name a URL."""
    with closing(sqlite3.connect(path)) as database:
        kinds = dict(
            database.execute("SELECT lower(name), type FROM sqlite_master WHERE type != 'trigger'")
        )
        virtual = database.execute(
            "SELECT sql FROM sqlite_master WHERE type = 'table' AND NOT rootpage"
        ).fetchall()
        plain = all("using rtree(" in sql.lower() and "/" not in sql for (sql,) in virtual)
        if kinds.get("gpkg_contents") != "table" or not plain:
            raise ValueError("it is not a plain GeoPackage")
        listed = [str(name) for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        layers = {name.lower() for name in listed}
        for name, kind in kinds.items():
            if kind == "view" and (name in layers or name.startswith(("gpkg_", "rtree_"))):
                raise ValueError(f"{name} is a view, not a table")
    return listed


def _layer(path: Path, layer: str, source: Source) -> list[Feature]:
    from pyogrio.raw import read

    about, _, wkb, columns = read(path, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1)
    require_few(len(wkb), source)
    keys = [key.lower() for key in about["fields"]]
    rows = list(zip(*(column.tolist() for column in columns), strict=True)) or [()] * len(wkb)
    features = []
    for number, (geometry, row) in enumerate(
        zip(shapely.from_wkb(wkb, on_invalid="fix"), rows, strict=True), 1
    ):
        properties = dict(zip(keys, row, strict=True))
        features.append(
            Feature(name_of(properties, source, number), _singles(geometry), Properties(properties))
        )
    # GeoPackage has two entries that stand for no CRS at all.
    stated = None if "Undefined" in (about["crs"] or "")[:40] else about["crs"]
    kind = "a Shapefile" if path.suffix == ".shp" else f"a GeoPackage with the layer {layer}"
    return on_globe(features, stated, source, kind)


def _singles(geometry: shapely.Geometry | None) -> tuple[shapely.Geometry, ...]:
    if geometry is None or geometry.is_empty:
        return ()
    if hasattr(geometry, "geoms"):
        return tuple(single for member in geometry.geoms for single in _singles(member))
    return (geometry,)
