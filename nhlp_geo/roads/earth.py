"""Positions on the Earth, as rows of longitude and latitude, and the metres between them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.roads.lines import Floats, Ints

_WGS84 = Geod(ellps="WGS84")
_MEAN_RADIUS = 6_371_009.0  # metres
_LONGEST_CHORD = 1e6  # metres
_BLOCK = 16_384  # points projected at a time, which stay in the processor's cache


def to_lonlat(xy: Floats, crs: Any, name: str, remedy: str, declared: CRS | None = None) -> Floats:
    """Convert a network's coordinates. `declared` stands for a CRS that is absent or impossible."""
    if declared is not None:
        with suppress(InputError):
            return to_lonlat(xy, crs, name, remedy)
        crs = declared
    if crs is None:
        raise InputError(
            tr("There is no coordinate reference system (CRS) in {name}. ", name=name) + remedy
        )
    try:
        system = CRS.from_user_input(crs)
        transformer = Transformer.from_crs(system, 4326, always_xy=True)
    except (CRSError, ProjError) as error:
        fault = tr("There is an unknown CRS in {name}: {crs!r}. ", name=name, crs=str(crs)[:80])
        raise InputError(fault + remedy) from error
    lonlat = xy if transformer.name == "noop" else np.column_stack(transformer.transform(*xy.T))
    impossible = ~((np.abs(lonlat[:, 0]) <= 180) & (np.abs(lonlat[:, 1]) <= 90))
    if system.is_projected and system.area_of_use and (np.abs(xy) <= (180, 90)).all():
        west, south, east, north = system.area_of_use.bounds  # degrees taken for metres?
        impossible |= ((lonlat < (west, south)) | (lonlat > (east, north))).any(axis=1)
    if impossible.any():
        x, y = xy[impossible][0]
        fault = tr(
            "In {name}, the CRS {crs} cannot hold coordinates such as ({x:.10g}, {y:.10g}). "
        )
        raise InputError(fault.fill(name=name, crs=system.name, x=x, y=y) + remedy)
    return lonlat


def distinct(lonlat: Floats) -> tuple[Floats, Ints]:
    """Return each position once, and where each row is among those."""
    once, spot = np.unique(lonlat[:, 0] + 1j * lonlat[:, 1], return_inverse=True)
    return np.column_stack([once.real, once.imag]), spot


def geodesic(start: Floats, end: Floats) -> Floats:
    """Measure on the WGS 84 ellipsoid. The two arrays broadcast against each other."""
    start, end = np.broadcast_arrays(start, end)
    if start.size == 2:  # pyproj takes an array of one number for a scalar, and NumPy objects
        return np.full(start.shape[:-1], _WGS84.inv(*start.ravel(), *end.ravel())[2])
    return np.asarray(_WGS84.inv(start[..., 0], start[..., 1], end[..., 0], end[..., 1])[2])


def geodesics(starts: Floats, ends: Floats) -> Callable[[Ints], Floats]:
    """Return a function that measures from some rows of `starts` to all of `ends`.

    It bends each chord into an arc with the ellipsoid's curvature along it, dozens of times
    quicker than `geodesic`, which it matches within 0.01 mm at 100 km and 5 cm at 1,000.
    """
    here, there = in_space(starts), np.ascontiguousarray(in_space(ends).T)
    stretch = _WGS84.es / (1 - _WGS84.es)
    # Along a unit vector t, the curvature is (1 + stretch t_z²) over the radius across a meridian.
    radii = [
        _WGS84.a / np.sqrt(1 - _WGS84.es * np.sin(np.radians(p[:, 1])) ** 2) for p in (starts, ends)
    ]

    def measure(rows: Ints) -> Floats:
        dx2, dy2, dz2 = ((here[rows, axis, None] - there[axis]) ** 2 for axis in range(3))
        chord = np.sqrt(squared := dx2 + dy2 + dz2)
        sine = (squared + stretch * dz2) / ((radii[0][rows, None] + radii[1]) * (chord + 1e-9))
        sine *= sine  # of half the arc's angle, squared, for the series of asin(x) / x
        metres: Floats = chord * (1 + sine * (1 / 6 + sine * (3 / 40 + sine * (5 / 112))))
        if chord.max() > _LONGEST_CHORD:
            row, column = np.nonzero(chord > _LONGEST_CHORD)
            metres[row, column] = geodesic(starts[rows[row]], ends[column])
        return metres

    return measure


def great_circle(start: Floats, end: Floats) -> Floats:
    """Measure on OSMnx's sphere, so that OpenStreetMap data and a graph made of it agree."""
    a, b = np.radians(start), np.radians(end)
    sines = np.sin((b - a) / 2) ** 2
    haversine = sines[:, 1] + np.cos(a[:, 1]) * np.cos(b[:, 1]) * sines[:, 0]
    return np.asarray(2 * _MEAN_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def in_space(lonlat: Floats) -> Floats:
    """Return Earth-centred x, y, z. A chord is within 1 m of the geodesic up to 100 km."""
    lon, lat = np.radians(lonlat).T
    normal = _WGS84.a / np.sqrt(1 - _WGS84.es * np.sin(lat) ** 2)
    across = normal * np.cos(lat)
    return np.column_stack(
        [across * np.cos(lon), across * np.sin(lon), normal * (1 - _WGS84.es) * np.sin(lat)]
    )


def centre_of(lonlat: Floats) -> Floats:
    """Return a point amid the others, also where they straddle the 180th meridian."""
    x, y, z = in_space(lonlat).mean(axis=0)
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def to_plane(lonlat: Floats, centre: Floats) -> Floats:
    """Project to about metres, keeping angles, so that the nearest road stays the nearest.

    This is the stereographic projection, with the geocentric latitude for the conformal one:
    they differ by under a second of arc. It is several times quicker than a call to PROJ.
    """
    sin0, cos0 = _geocentric(centre[1])
    plane = np.empty_like(lonlat)
    for start in range(0, len(lonlat), _BLOCK):
        block = slice(start, start + _BLOCK)
        sin, cos = _geocentric(lonlat[block, 1])
        half = np.tan((lonlat[block, 0] - centre[0]) * (np.pi / 360))
        part = 2 * cos / (1 + half * half)
        east, ahead = part * half, part - cos
        scale = 2 * _MEAN_RADIUS / (1 + sin0 * sin + cos0 * ahead)
        plane[block, 0] = scale * east
        plane[block, 1] = scale * (cos0 * sin - sin0 * ahead)
    return plane


def from_plane(plane: Floats, centre: Floats) -> Floats:
    """Undo `to_plane`."""
    sin0, cos0 = _geocentric(centre[1])
    x, y = plane.T / (2 * _MEAN_RADIUS)
    up = 1 - x * x - y * y
    ahead, north = cos0 * up - 2 * sin0 * y, sin0 * up + 2 * cos0 * y
    lon = np.degrees(np.arctan2(2 * x, ahead)) + centre[0]
    lat = np.degrees(np.arctan2(north, (1 - _WGS84.es) * np.hypot(2 * x, ahead)))
    return np.column_stack([(lon + 180) % 360 - 180, lat])


def _geocentric(latitude: Floats) -> tuple[Floats, Floats]:
    tan = (1 - _WGS84.es) * np.tan(latitude * (np.pi / 180))
    cos = 1 / np.sqrt(1 + tan * tan)
    return tan * cos, cos
