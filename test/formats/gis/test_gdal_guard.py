"""A raster never makes the program call the network, run code or fill the memory."""

import numpy as np
import pytest
import rasterio

from firepatrol.core.errors import InputError
from firepatrol.core.reading import FileTooLarge
from geodata import BASE, UTM, geojson, listener, place, ring, surroundings, vrt, write_tif, written

SHAPE = (20, 20)
GROUND = 1000 + np.indices(SHAPE).sum(axis=0)


def naming(source, band=""):
    return vrt([(source, SHAPE, (0, 0))], SHAPE, place(SHAPE), band)


def test_the_listener_would_notice_gdal(tmp_path):
    with listener() as (url, callers), rasterio.Env(NO_PROXY="*"):
        remote = written(tmp_path / "dem.vrt", naming(f"/vsicurl/{url}/a.tif"))
        with pytest.raises(rasterio.RasterioIOError), rasterio.open(remote) as file:
            file.read(1)
    assert callers


@pytest.mark.parametrize(
    "source", ["{}/a.tif", "/vsicurl/{}/a.tif", "/vsizip//vsicurl/{}/a.zip/a.tif", "WMS:{}"]
)
def test_a_remote_source_is_refused_at_any_depth(tmp_path, source):
    with listener() as (url, callers):
        inner = written(tmp_path / "inner.vrt", naming(source.format(url)))
        outer = written(tmp_path / "outer.vrt", naming("inner.vrt"))
        for path in (source.format(url), inner, outer):
            with pytest.raises(InputError, match=r"local file|Cannot open"):
                surroundings(dem=[path])
    assert not callers


@pytest.mark.parametrize("name", ["dem.tif", "source.tif", "good.tif.ovr", "good.tif.msk"])
def test_a_web_service_under_a_raster_s_name_is_refused(tmp_path, name):
    write_tif(tmp_path / "good.tif", GROUND)
    written(tmp_path / "dem.vrt", naming("source.tif"))
    opened = {"dem.tif": "dem.tif", "source.tif": "dem.vrt"}.get(name, "good.tif")
    with listener() as (url, callers):
        written(
            tmp_path / name,
            f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>",
        )
        with pytest.raises(InputError, match="is not a"):
            surroundings(dem=[tmp_path / opened])
    assert not callers


def test_a_crs_is_never_fetched(tmp_path):
    write_tif(tmp_path / "a.tif", GROUND)
    with listener() as (url, callers):
        dem = written(tmp_path / "dem.vrt", naming("a.tif").replace(UTM, url))
        link = {"type": "link", "properties": {"href": url}}
        zones = written(tmp_path / "z.json", geojson(("Polygon", [ring(0, 0)], {}), crs=link))
        for settings in (
            {"dem": [dem]},
            {"no_fly": [zones]},
            {"dem": [tmp_path / "a.tif"], "crs": url},
        ):
            with pytest.raises(InputError, match=r"local file|CRS"):
                surroundings(**settings)
    assert not callers


@pytest.mark.parametrize("kind", ["VRTDerivedRasterBand", "VRTRawRasterBand"])
def test_a_vrt_that_computes_or_reads_raw_bytes_is_refused(tmp_path, kind):
    write_tif(tmp_path / "a.tif", GROUND)
    with pytest.raises(InputError, match=f"uses {kind}"):
        surroundings(dem=[written(tmp_path / "dem.vrt", naming("a.tif", f'subClass="{kind}"'))])


def test_a_vrt_that_names_itself_is_refused(tmp_path):
    with pytest.raises(FileTooLarge, match="names itself"):
        surroundings(dem=[written(tmp_path / "dem.vrt", naming("dem.vrt"))])


def sparse(path, side, pixel, **layout):
    grid = place((side, side), pixel)
    return rasterio.open(
        path, "w", "GTiff", side, side, 1, UTM, grid, "int16", -9999, sparse_ok=True, **layout
    )


def test_only_a_window_of_a_national_raster_is_read(tmp_path):
    with sparse(tmp_path / "dem.tif", 40_000, 30, tiled=True) as file:
        file.write(GROUND.astype(np.int16), 1, window=((19_990, 20_010),) * 2)
    terrain = surroundings(dem=[tmp_path / "dem.tif"]).terrain
    assert terrain.elevation(BASE) == pytest.approx(1019)
    assert max(terrain.raster.values.shape) < 300


def test_too_many_pixels_within_reach_are_refused(tmp_path):
    dem = written(tmp_path / "dem.vrt", vrt([], (10**6, 10**6), place((10**6, 10**6), 0.01)))
    with pytest.raises(FileTooLarge, match="the limit is"):
        surroundings(dem=[dem])


def test_a_raster_in_one_huge_block_is_refused(tmp_path):
    layout = {"tiled": True, "blockxsize": 16_384, "blockysize": 16_384, "compress": "deflate"}
    sparse(tmp_path / "dem.tif", 16_384, 30, **layout).close()
    with pytest.raises(FileTooLarge, match="tiled GeoTIFF"):
        surroundings(dem=[tmp_path / "dem.tif"])
