"""Makes up the current for voyage.toml, in the current folder: eddies that drift west, a tide, and two islands."""

import numpy as np
import xarray

hours, lat, lon = np.arange(0, 121, 2), np.linspace(-18.5, -15.5, 121), np.linspace(177, 182, 201)
t, y, x = np.meshgrid(hours, lat, lon, indexing="ij", sparse=True)
phase, tide = 2.2 * (x + t / 200), 0.3 * np.sin(2 * np.pi * t / 12.42)
is_sea = (np.hypot(x - 179.3, 1.5 * (y + 17.1)) > 0.5) & (np.hypot(1.3 * (x - 180.6), y + 16.3) > 0.25)
currents = {"uo": 1.4 * np.sin(phase) * np.cos(2.2 * y) + tide, "vo": -1.4 * np.cos(phase) * np.sin(2.2 * y)}
xarray.Dataset(
    {name: (("time", "lat", "lon"), np.where(is_sea, u, np.nan), {"units": "m s-1"}) for name, u in currents.items()},
    {"time": ("time", hours, {"units": "hours since 2025-07-14"}), "lat": lat, "lon": lon},
).to_netcdf("current.nc")
