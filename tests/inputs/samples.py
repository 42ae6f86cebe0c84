"""Small made-up inputs."""

import geopandas as gpd
import pandas as pd
import shapely

from nhlp_geo.provenance import Provenance

WEST, SOUTH = 650_000, 6_860_000


def squares(*codes, **columns):
    """Make outlines of 1 km², in a row from west to east, in Lambert-93."""
    wests = [WEST + 1000 * i for i in range(len(codes))]
    shapes = [shapely.box(west, SOUTH, west + 1000, SOUTH + 1000) for west in wests]
    return gpd.GeoDataFrame({"code": list(codes), **columns}, geometry=shapes, crs=2154)


def points(**columns):
    """Make points at the centres of `squares`."""
    frame = pd.DataFrame(columns)
    x = [WEST + 500 + 1000 * i for i in range(len(frame))]
    return gpd.GeoDataFrame(frame, geometry=shapely.points(x, SOUTH + 500), crs=2154)


def write(path, text, encoding="utf-8"):
    """Write text with its line ends as they are, and return the path."""
    path.write_bytes(text.encode(encoding))
    return path


def french(frame):
    """Return a frame's notes and warnings in French, as one text with plain spaces."""
    return "\n".join(Provenance.of(frame).french.values()).replace("\N{NO-BREAK SPACE}", " ")


def notes(frame):
    """Return a frame's notes as one text."""
    return "\n".join(Provenance.of(frame).notes)
