"""Makes up the maps for wildfire.toml, in the current folder."""

from pathlib import Path

import numpy as np
import rasterio
import shapely

south, east = np.mgrid[0:6:0.025, 0:6:0.025]  # kilometres from the corner
terrain = 300 + 160 * np.exp(-((east - 3) ** 2) - (south - 3) ** 2 / 2) + 25 * np.sin(2 * east) * np.cos(3 * south)
fuel = 1 + np.digitize(np.sin(2.3 * east + np.cos(3 * south)) * np.cos(1.9 * south + 1), [0.1, 0.6])
fuel[np.hypot(east - 1.9, (south - 3.6) * 1.6) < 0.3] = 9
corner = rasterio.Affine(25, 0, 421_000, 0, -25, 4_989_500)
for name, values in ("terrain.tif", terrain), ("fuel.tif", fuel.astype("uint8")):
    with rasterio.open(name, "w", "GTiff", 240, 240, 1, "EPSG:32633", corner, values.dtype) as file:
        file.write(values, 1)
road = shapely.LineString([(13.99, 45.044), (14.02, 45.042), (14.04, 45.036), (14.055, 45.035), (14.08, 45.028)])
Path("road.geojson").write_text(shapely.to_geojson(road))
