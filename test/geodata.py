"""Map files as other programs write them, made without firepatrol's own writers."""

import json
import math
import select
import socket
import threading
from contextlib import contextmanager

import numpy as np
import rasterio
from affine import Affine
from pyproj import Geod, Transformer

from firepatrol.formats.gis.site import load_site, load_surroundings
from firepatrol.geo.frame import Position
from firepatrol.site.settings import SiteSettings

BASE = Position(46.7, -114.2)
UTM = "EPSG:32611"
GEOD = Geod(ellps="WGS84")


def place(shape, pixel=30.0, crs=UTM, centre=BASE, turn_deg=0.0):
    """The transform of a north-up grid round a position, or of one turned about it."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(centre.lon, centre.lat)
    a = pixel * math.cos(math.radians(turn_deg))
    b = pixel * math.sin(math.radians(turn_deg))
    rows, cols = shape[0] / 2, shape[1] / 2
    return Affine(a, b, x - a * cols - b * rows, b, -a, y - b * cols + a * rows)


def moved(transform, rows, cols):
    a, b, c, d, e, f = transform[:6]
    return Affine(a, b, c + a * cols + b * rows, d, e, f + d * cols + e * rows)


def metres(shape, transform, crs=UTM, centre=BASE):
    """True metres east and north of a position, for each pixel's centre."""
    rows, cols = np.indices(shape) + 0.5
    a, b, c, d, e, f = transform[:6]
    x, y = a * cols + b * rows + c, d * cols + e * rows + f
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    bearing, _, away = GEOD.inv(np.full(shape, centre.lon), np.full(shape, centre.lat), lon, lat)
    return away * np.sin(np.radians(bearing)), away * np.cos(np.radians(bearing))


def at(east, north, centre=BASE):
    """(lat, lon) of points given in metres from a position."""
    east, north = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
    start = np.full(east.shape, centre.lon), np.full(east.shape, centre.lat)
    lon, lat, _ = GEOD.fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return np.stack([lat, lon], axis=-1)


def hills(east, north):
    return 1200 + 0.05 * east + 150 * np.sin(east / 700 + 1) * np.cos(north / 500 + 0.5)


def danger(east, north):
    waves = np.sin(east / 430 + 2) * np.sin(north / 370 + 1) + 0.3 * np.sin((east + north) / 190)
    return (waves + 1.5) / 3


def write_tif(path, values, transform=None, crs=UTM, nodata=None, tags=None, **band):
    """`band` sets such attributes as scales, offsets, units and descriptions."""
    bands = np.array(values, ndmin=3)
    bands = bands.astype(np.float32) if bands.dtype in (np.float64, np.int64) else bands
    count, height, width = bands.shape
    transform = place((height, width)) if transform is None else transform
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, nodata
    ) as file:
        file.write(bands)
        file.update_tags(**(tags or {}))
        for name, value in band.items():
            setattr(file, name, value)
    return path


def write_surface(path, surface, shape=(160, 160), pixel=30.0, crs=UTM, centre=BASE, turn_deg=0):
    transform = place(shape, pixel, crs, centre, turn_deg)
    return write_tif(path, surface(*metres(shape, transform, crs, centre)), transform, crs)


def ascii_grid(values, transform, nodata=-9999):
    rows, cols = values.shape
    header = (
        f"ncols {cols}\nnrows {rows}\nxllcorner {transform.c}\n"
        f"yllcorner {transform.f + rows * transform.e}\ncellsize {transform.a}\n"
        f"NODATA_value {nodata}\n"
    )
    return header + "".join(" ".join(f"{value:.2f}" for value in row) + "\n" for row in values)


def vrt(sources, shape, transform, band=""):
    """`sources` lists each file's name, shape, and first row and column in the whole."""
    listed = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" xSize="{cols}" ySize="{rows}"/>'
        f'<DstRect xOff="{col}" yOff="{row}" xSize="{cols}" ySize="{rows}"/></SimpleSource>'
        for name, (rows, cols), (row, col) in sources
    )
    return (
        f'<VRTDataset rasterXSize="{shape[1]}" rasterYSize="{shape[0]}"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{', '.join(map(str, transform.to_gdal()))}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1" {band}>{listed}</VRTRasterBand></VRTDataset>'
    )


def ring(east, north, half_m=100.0, centre=BASE):
    """A closed square, as [longitude, latitude] pairs."""
    x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * half_m
    return at(east + x, north + y, centre)[:, ::-1].tolist()


def geojson(*features, **more):
    """Each feature is a kind of geometry, its coordinates and its properties."""
    listed = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, about in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **more}, ensure_ascii=False)


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def site_of(risk, base=BASE, reach_m=25_000, **settings):
    return load_site(SiteSettings(risk=risk, **settings), [base], reach_m)


def surroundings(base=BASE, reach_m=3000, **settings):
    track = at([-reach_m, reach_m], 0, base)
    return load_surroundings(SiteSettings(**settings), track)


RESAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "blank lines round it": lambda text: f"\n\n{text}\n\n".encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@contextmanager
def listener():
    """The URL of a port on loopback, and a list that gains an entry for each caller."""
    callers, done = [], threading.Event()

    def answer(server):
        while not done.is_set():
            if select.select([server], [], [], 0.01)[0]:
                connection, address = server.accept()
                callers.append(address)
                connection.close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=answer, args=(server,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.getsockname()[1]}", callers
        finally:
            done.set()
            thread.join()
