"""Times and places as a reader of a map expects them."""

import contextlib

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.provenance import parsed

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
# A map that is wider than this many metres is marked in kilometres.
_WIDE = 5000


def readable(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.4g}"


class TimeScale:
    """Times that are in `unit`, shown in the largest unit of which the `latest` has three or more."""

    def __init__(self, unit: str | None, latest: float) -> None:
        self.name, self.size = "", 1.0
        if unit is not None:
            if not isinstance(unit, str) or unit not in SECONDS:
                raise HJError(f"There is no time_unit {unit!r}. {choices(str(unit), SECONDS)}")
            self.name = ["s", *(name for name, size in SECONDS.items() if abs(latest) * SECONDS[unit] >= 3 * size)][-1]
            self.size = SECONDS[self.name] / SECONDS[unit]

    def __call__(self, time: float) -> str:
        return f"{readable(time / self.size)} {self.name}".strip()


def label_axes(ax: Axes, names: list[str], crs: str | None, extent: float) -> None:
    """A unit's name may come from a user's file, so it is not read as mathematics."""
    labels = names
    with contextlib.suppress(HJError, IndexError):
        if crs and names == ["x", "y"]:
            unit = parsed(crs).axis_info[0].unit_name
            if unit == "metre" and extent > _WIDE:
                unit = "km"
                for axis in (ax.xaxis, ax.yaxis):
                    axis.set_major_formatter(
                        FuncFormatter(lambda metres, _: f"{metres / 1000:,.10g}".replace("-", "−"))
                    )
            words = ["longitude", "latitude"] if parsed(crs).is_geographic else ["easting", "northing"]
            labels = [f"{word} ({'m' if unit == 'metre' else unit})" for word in words]
            if unit != "km":
                ax.ticklabel_format(useOffset=False, style="plain")
    ax.set_xlabel(labels[0], parse_math=False)
    ax.set_ylabel(labels[1], parse_math=False)
