"""Made-up inputs for the case in the guide to maps."""

from pathlib import Path

import numpy as np
import rasterio
import shapely

angle = np.linspace(0, 2 * np.pi, 900, endpoint=False)
radius = 0.08 * np.exp(sum(0.3 * np.cos(k * angle + k**2) / k**1.1 for k in range(2, 90)))
island = shapely.Polygon(np.column_stack([14.2 + 1.9 * radius * np.cos(angle), 45.1 + radius * np.sin(angle)]))
Path("island.geojson").write_text(shapely.to_geojson(island))

south, east = np.mgrid[0:50:0.1, 0:60:0.1]  # kilometres from the raster's corner
spread = 0.3 + 0.2 * np.sin(east / 2) * np.cos(south / 3)
spread[np.hypot(east - 29, (south - 25) / 2) < 1.5] = np.nan
corner = rasterio.Affine(100, 0, 408_000, 0, -100, 5_019_000)
with rasterio.open("spread.tif", "w", "GTiff", 600, 500, 1, "EPSG:32633", corner, "float64", np.nan) as file:
    file.write(spread, 1)
