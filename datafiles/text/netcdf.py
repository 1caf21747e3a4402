"""One grid point of a NetCDF file that follows the CF conventions, such as ERA5's, as a table."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, product
from math import prod
from os import fspath
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..questions import MOST_CHOICES, ask, choice
from .unpacking import Rows, needs_extra

NETCDF_MAGIC = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_EARTH_RADIUS_KM = 6371
_BLOCK, _MOST_LEVELS = 2**14, 50
#: ERA5 keeps its final values and its latest ones apart, along this dimension.
_VERSIONS = "expver"


@dataclass(frozen=True)
class _Point:
    #: The place along each dimension of the grid.
    index: Mapping[str, int]
    #: The lines that state its position, and words that say which it is.
    lines: list[list[str]]
    described: str


def netcdf_rows(
    path: Path, position: tuple[float, float] | None, stack: ExitStack
) -> tuple[str, Rows]:
    try:
        import netCDF4
    except ImportError:
        raise needs_extra(path, "netcdf", "NetCDF") from None
    try:
        file = stack.enter_context(netCDF4.Dataset(fspath(path)))
    except OSError as error:
        # The library reports damage as if the disk had failed.
        raise ValueError(error.strerror) from None
    variables: dict[str, Any] = file.variables
    # The library reads the lost end of a classic file as zeros.
    size = sum(v.size * np.dtype(v.dtype).itemsize for v in variables.values())
    if file.data_model.startswith("NETCDF3") and size > path.stat().st_size:
        raise InputError(f"{path} is cut short. Download it again.", place=path)
    clock = _time_variable(path, variables)
    point = _choose_point(path, variables, position)
    (along,) = clock.dimensions
    series = [
        (variable, heading, {**point.index, **level})
        for variable in variables.values()
        if along in variable.dimensions and np.dtype(variable.dtype).kind in "iuf"
        if not _is_time(variable) and not re.search("_(bnds|bounds)$", variable.name)
        for heading, level in _levels(variable, variables, {along, _VERSIONS, *point.index})
    ]
    legend = {v.name: _attribute(v, "long_name") for v, _, _ in series}
    head = [
        ["NetCDF"],
        *point.lines,
        *([f"{name} = {text}"] for name, text in legend.items() if text),
        ["time (UTC)", *(heading for _, heading, _ in series)],
    ]

    def blocks() -> Iterator[Rows]:
        for start in range(0, clock.size, _BLOCK):
            part = slice(start, start + _BLOCK)
            columns = [_cells(variable, {**index, along: part}) for variable, _, index in series]
            yield zip(_times(clock, part), *columns, strict=True)

    return f"{point.described}a NetCDF file", chain(head, chain.from_iterable(blocks()))


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)) if name in variable.ncattrs() else ""


def _numbers(values: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _is_time(variable: Any) -> bool:
    return " since " in _attribute(variable, "units")


def _time_variable(path: Path, variables: Mapping[str, Any]) -> Any:
    found = [v for v in variables.values() if v.ndim == 1 and _is_time(v)]
    if not found:
        raise InputError(
            f"{path} is NetCDF or HDF5, but has no series of times. Download hourly data.",
            place=path,
        )
    return max(found, key=lambda variable: (variable.size, variable.name == "valid_time"))


def _times(clock: Any, part: slice) -> list[str]:
    from netCDF4 import num2date

    counts = _numbers(clock[part])
    first = np.nanmin(counts)
    start, later = np.array(
        num2date(
            [first, first + 1],
            _attribute(clock, "units"),
            _attribute(clock, "calendar") or "standard",
            only_use_cftime_datetimes=False,
            only_use_python_datetimes=True,
        ),
        "M8[us]",
    ).astype(np.int64)
    seconds = np.round((start + (counts - first) * (later - start)) / 1e6)
    return np.datetime_as_string(seconds.astype("M8[s]")).tolist()


def _coordinate(variables: Mapping[str, Any], name: str) -> Any:
    for variable in variables.values():
        if variable.name.lower() in (name, name[:3]) or (
            _attribute(variable, "standard_name") == name
        ):
            return variable
    return None


def _choose_point(
    path: Path, variables: Mapping[str, Any], position: tuple[float, float] | None
) -> _Point:
    """Take the nearest point, whether the file has a grid, a list of stations or one place."""
    axes = [_coordinate(variables, name) for name in ("latitude", "longitude")]
    if any(axis is None for axis in axes):
        return _Point({}, [], "")
    dimensions = list(dict.fromkeys(axes[0].dimensions + axes[1].dimensions))
    north, east = np.broadcast_arrays(
        *(
            _numbers(axis[...]).reshape(
                [
                    axis.shape[axis.dimensions.index(d)] if d in axis.dimensions else 1
                    for d in dimensions
                ]
            )
            for axis in axes
        )
    )
    shape, north, east = north.shape, north.ravel(), (east.ravel() + 180) % 360 - 180
    middle = north[len(north) // 2], east[len(east) // 2]
    away = _distances(north, east, position or middle)
    nearest = int(np.argmin(away))
    if len(north) > 1:
        spacing = np.sort(_distances(north, east, (north[nearest], east[nearest])))[:4].max()
        if position is None or away[nearest] > spacing:
            raise _which_point(path, north, east, away, position)
    far = f", {away[nearest]:.0f} km from the site," if position else ""
    return _Point(
        dict(zip(dimensions, map(int, np.unravel_index(nearest, shape)), strict=True)),
        [[f"Latitude: {north[nearest]:.4f}"], [f"Longitude: {east[nearest]:.4f}"]],
        f"the point {north[nearest]:.6g},{east[nearest]:.6g}{far} of ",
    )


def _distances(north: Floats, east: Floats, position: tuple[float, float]) -> Floats:
    """In km, by the haversine formula. A point without a position is infinitely far."""
    lat, lon, to_lat, to_lon = map(np.radians, (north, east, *position))
    half = np.sin((lat - to_lat) / 2) ** 2
    half += np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    return np.nan_to_num(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(half.clip(0, 1))), nan=np.inf)


def _which_point(
    path: Path, north: Floats, east: Floats, away: Floats, position: tuple[float, float] | None
) -> InputError:
    problem = (
        f"{path} has {len(north):,} points, at latitudes {np.nanmin(north):.6g} to "
        f"{np.nanmax(north):.6g} and longitudes {np.nanmin(east):.6g} to {np.nanmax(east):.6g}."
    )
    if position:
        problem += f" The nearest is {away.min():,.0f} km from {position[0]:g},{position[1]:g}."
    # Offering a few of many points would lead to a wrong one.
    if position or len(north) > MOST_CHOICES:
        remedy = "Give `position=` within them; south and west are negative."
        return InputError(f"{problem} {remedy}", place=path)
    places = [f"{lat:.6g},{lon:.6g}" for lat, lon in zip(north, east, strict=True)]
    choices = [choice(place, position=place) for place in places]
    return ask(path, problem, "Which is nearest to the site?", choices)


def _levels(
    variable: Any, variables: Mapping[str, Any], settled: set[str]
) -> Iterator[tuple[str, dict[str, int]]]:
    """Yield a heading and an index for each height, pressure level or member of a variable."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    sizes = {name: size for name, size in sizes.items() if name not in settled}
    if prod(sizes.values()) > _MOST_LEVELS:
        return
    for places in product(*map(range, sizes.values())):
        index, words = dict(zip(sizes, places, strict=True)), [variable.name]
        for name, place in index.items():
            axis = variables.get(name)
            if axis is not None and (unit := _attribute(axis, "units")) not in ("", "1"):
                words.append(f"{_numbers(axis[place]):g}{unit}")
            elif sizes[name] > 1:
                words.append(f"{name} {place + 1}")
        if unit := _plain_unit(_attribute(variable, "units")):
            words.append(f"[{unit}]")
        yield " ".join(words), index


def _plain_unit(unit: str) -> str:
    """Write "m s**-1" as "m/s", and "W m-2" as "W/m2"."""
    unit = re.sub(r"\*\*|\^", "", unit)
    return re.sub(r"[ .](\w+)-(\d)", lambda power: f"/{power[1]}{power[2].strip('1')}", unit)


def _cells(variable: Any, index: Mapping[str, Any]) -> list[float | None]:
    values = _numbers(variable[tuple(index.get(name, slice(None)) for name in variable.dimensions)])
    if values.ndim > 1:
        left = [name for name in variable.dimensions if not isinstance(index.get(name), int)]
        values = np.fmax.reduce(values, axis=left.index(_VERSIONS))
    return [None if value != value else float(f"{value:.7g}") for value in values.tolist()]
