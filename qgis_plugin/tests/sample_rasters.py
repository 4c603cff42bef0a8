"""Small rasters of the kinds that are easy to read wrongly."""

import numpy as np
import rasterio
from rasterio import Affine

PLACES = {
    "pacific": ("EPSG:4326", Affine(9, 0, 0, 0, -6, 90)),
    "south_up": ("EPSG:4326", Affine(1, 0, 160, 0, 1, -20)),
    "rotated": ("EPSG:32633", Affine(20e3, 5e3, 2e5, 5e3, -20e3, 6e6)),
    "polar": ("EPSG:3413", Affine(1e5, 0, -2e6, 0, -1e5, 1.5e6)),
    "mollweide": ("ESRI:54009", Affine(9.1e5, 0, -1.82e7, 0, -6.1e5, 9.15e6)),
}


def write_rasters(folder):
    values = np.random.default_rng(0).integers(0, 6, (2, 30, 40)).astype(np.int16)

    def write(name, place, bands=values, **options):
        crs, transform = PLACES[place]
        options = {"crs": crs, "transform": transform, "dtype": bands.dtype, **options}
        file = rasterio.open(folder / f"{name}.tif", "w", "GTiff", 40, 30, len(bands), **options)
        file.write(bands)
        return file

    for name in PLACES:
        write(name, name, nodata=5).close()
    with write("scaled", "south_up", nodata=5) as file:
        file.scales, file.offsets, file.descriptions = (0.5, 2), (10, -1), ("warmth", "rain")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), write("masked", "south_up") as file:
        file.write_mask(values[0] > 1)
    write("alpha", "south_up", values.astype(np.uint8), alpha="YES").close()
    write("nan", "south_up", np.where(values == 1, np.nan, values).astype(np.float32), nodata=5).close()
    write("no_nodata", "south_up").close()
    write("no_crs", "south_up", crs=None, nodata=5).close()
    for name, crs in ("agreeing", 3413), ("contradictory", 3995):
        with write(name, "polar", nodata=5) as file:
            file.update_tags(**{"projection#crs_wkt": rasterio.CRS.from_epsg(crs).to_wkt()})
    with write("classes", "south_up", values[:1].astype(np.uint8)) as file:
        file.update_tags(1, LAYER_TYPE="thematic")
        file.write_colormap(1, {code: (40 * code, 0, 0, 255) for code in range(6)})
