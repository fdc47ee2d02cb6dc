import gzip
import pickle
import sys
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Transformer

from unbeam import InputError, terrain
from unbeam.io.dem import open_dem

SITE = (-33.5, -70.05, 100.0)
RAYS = {"azimuth": np.arange(0, 360, 2), "elevation": 1, "range_m": np.arange(250, 20e3, 500)}


def hill(longitude, latitude):
    """320 m high, 10 km east of the radar and over the border of its SRTM tile."""
    east, north, _ = Geod(ellps="WGS84").fwd(SITE[1], SITE[0], 90, 10e3)
    return 320 * np.exp(-(((longitude - east) / 0.02) ** 2) - ((latitude - north) / 0.02) ** 2)


def behind(dem, site=SITE):
    return terrain.from_dem(dem, site=site, beam=1, **RAYS).fraction[:, -1]


def srtm(west):
    heights = hill(west + np.linspace(0, 1, 1201), np.linspace(-33, -34, 1201)[:, None]).round()
    heights[595:606, 1135:1146] = -32768
    return heights.astype(">i2").tobytes()


def centres(grid):
    x, y = grid.c + grid.a * (np.arange(500) + 0.5), grid.f + grid.e * (np.arange(400) + 0.5)
    return np.meshgrid(x, y)


def geotiff(path, heights, transform, **profile):
    rows, columns = heights.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, transform=transform, dtype=heights.dtype, **profile
    ) as file:
        file.write(heights, 1)
    return path


@pytest.fixture(scope="module")
def truth():
    x, y = np.linspace(-70.3, -69.8, 1001), np.linspace(-33.7, -33.3, 801)
    fraction = behind(terrain.Terrain.from_array(hill(x, y[:, None]), x=x, y=y))
    assert 0.7 < fraction[45] == fraction.max() < 0.9
    return fraction


def test_folder_of_srtm_tiles_with_the_radar_in_a_void(tmp_path, truth):
    with zipfile.ZipFile(tmp_path / "S34W071.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("S34W071.hgt", srtm(-71))
    (tmp_path / "s34w070.hgt.gz").write_bytes(gzip.compress(srtm(-70), 1))
    (tmp_path / "N10E010.hgt").write_bytes(srtm(10))
    (tmp_path / "README.txt").write_text("tiles")
    stored = pickle.dumps(open_dem(tmp_path))
    assert len(stored) < 2000
    np.testing.assert_allclose(behind(pickle.loads(stored)), truth, atol=0.01)


@pytest.mark.parametrize(("crs", "void"), [(None, 32767), ("EPSG:4326", 8000), ("EPSG:4190", 8000)])
def test_geotiff_in_degrees(tmp_path, truth, crs, void):
    grid = rasterio.Affine(0.001, 0, -70.3, 0, -0.001, -33.3)
    heights = hill(*centres(grid))
    heights[100:300, 150:170] = void
    path = geotiff(tmp_path / "地形 1.tif", heights, grid, crs=crs, nodata=crs and void)
    np.testing.assert_allclose(behind(open_dem([path])), truth, atol=0.01)


def test_projected_geotiff_in_scaled_feet(tmp_path, truth, monkeypatch):
    to_utm = Transformer.from_crs(4326, 32719, always_xy=True)
    x, y = to_utm.transform(SITE[1], SITE[0])
    grid = rasterio.Affine(40, 0, x - 4e3, 0, -40, y + 8e3)
    tenths_of_feet = hill(*to_utm.transform(*centres(grid), direction="INVERSE")) / 0.03048
    path = geotiff(tmp_path / "utm", tenths_of_feet.astype("i2"), grid, crs="EPSG:32719")
    with rasterio.open(path, "r+") as file:
        file.scales, file.units = [0.1], ["ft"]
    np.testing.assert_allclose(behind(open_dem(path)), truth, atol=0.01)
    monkeypatch.setattr("unbeam.terrain.skyline._MOST_CELLS", 30_000)
    np.testing.assert_allclose(behind(open_dem(path)), truth, atol=0.04)


def test_terrain_of_another_place_is_refused_by_name(data):
    with pytest.raises(InputError, match=r"46.040°N 8.833°E is not covered by .*bonn_gtopo.tif"):
        behind(open_dem(data / "terrain/bonn_gtopo.tif"), (46.04, 8.833, 1626))


def test_terrain_of_voids_is_refused(tmp_path):
    grid = rasterio.Affine(0.01, 0, -70.3, 0, -0.01, -33.3)
    path = geotiff(tmp_path / "empty.tif", np.full((50, 50), -9999.0), grid)
    with pytest.raises(InputError, match=r"not covered by .*empty.tif"):
        behind(open_dem(path))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("N46E008.hgt", b"\0" * 1000, "1000 bytes"),
        ("tile.hgt", b"\0" * 1000, "name it like"),
        ("N46E008.hgt.zip", b"PK\3\4", "cannot be read"),
        ("N46E008.hgt.gz", b"", "cannot be read"),
        ("cut.tif", b"II*\0\x08\0\0\0", "cannot be read"),
        ("notes.txt", b"heights", "neither a GeoTIFF nor"),
    ],
)
def test_bad_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as error:
        open_dem(tmp_path / name)
    assert name in str(error.value)


def test_missing_things_are_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="holds no terrain"):
        open_dem(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        open_dem(tmp_path / "absent.tif")
    grid = rasterio.Affine(30, 0, 400e3, 0, -30, 5e6)
    path = geotiff(tmp_path / "utm.tif", np.zeros((9, 9)), grid)
    with pytest.raises(InputError, match="has no CRS"):
        open_dem(path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="`terrain` extra"):
        open_dem(path)
