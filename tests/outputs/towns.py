"""A made-up county of 12 square towns, and plans for it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import nhlp_geo as ng
from nhlp_geo.outputs.view import PlanView

SIDE = 3000
NAMES = [
    "Aubrac", "Bréval", "Cernay", "Dampierre", "Épône", "Fontenay",
    "Grisy", "Houdan", "Itteville", "Jouy", "Lévis", "Maule",
]  # fmt: skip
#: Names that break a page, a template, a formula or Matplotlib if they are not kept as text.
HOSTILE = [
    'L\'Haÿ "les" `Roses`',
    "back\\slash \\u0041 \\n",
    "${window.ran=1} $x^$",
    "</script><script>ran=1</script>",
    "{{ 7*7 }} {% raw %} {#",
    "<img src=x onerror=ran=1>",
    "<!--<script> &amp; ]]>",
    "=1+1",
    "{name} {0} %s $& {count}",
    "a|b </style></svg></title>",
    "@SUM(A1);=2+2",
    "#N/A _x0041_",
]


def towns(names=NAMES):
    """Return the towns in Lambert-93. Prices rise from 2,000 by 300 a town."""
    corners = [(600_000 + SIDE * (i % 4), 6_850_000 + SIDE * (i // 4)) for i in range(12)]
    return gpd.GeoDataFrame(
        {
            "id": [f"{1001 + i:05d}" for i in range(12)],
            "name": names,
            "price": 2000.0 + 300 * np.arange(12),
            "median_income": 20_000.0 + 1000 * np.arange(12),
        },
        geometry=[shapely.box(x, y, x + SIDE, y + SIDE) for x, y in corners],
        crs=2154,
    )


def county(names=NAMES, *, rival=False):
    """Return demand (two segments a town, 1,170 buyers in all), sites and distances."""
    places = towns(names)
    buyers = 10.0 * np.arange(1, 13)
    segments = {"taxed": (buyers, 1.3, 45_000), "untaxed": (buyers / 2, 0.9, 15_000)}
    demand = pd.concat(
        [
            places.assign(
                id=places["id"] + f"-{name}",
                segment=name,
                demand=count,
                purchasing_power=places["price"] * ratio,
                income=income + 500 * np.arange(12),
            )
            for name, (count, ratio, income) in segments.items()
        ],
        ignore_index=True,
    )
    sites = places.assign(cost=60 * places["price"])
    if rival:
        sites["role"] = ["competitor", "excluded", *["candidate"] * 9, "required"]
    homes, plots = (shapely.get_coordinates(each.centroid) for each in (demand, sites))
    km = np.linalg.norm(homes[:, None] - plots[None], axis=2) / 1000
    distances = pd.DataFrame(km, index=demand["id"], columns=sites["id"])
    distances.attrs["unit"] = "km"
    return demand, sites, distances


def solved(names=NAMES, *, rival=False, **options):
    demand, sites, distances = county(names, rival=rival)
    return ng.locate(demand, sites, distances=distances, **{"max_sites": 3, **options})


def timed():
    """Return a plan whose trips take ten minutes a kilometre."""
    demand, sites, distances = county()
    minutes = 10 * distances
    minutes.attrs["unit"] = "min"
    return ng.locate(demand, sites, distances=minutes, max_sites=3)


def altered(plan, *, sites=None, demand=None, flows=None, **summary):
    """Return a plan's view with other layers, or other entries in its summary."""
    layers = (
        own if given is None else given
        for own, given in ((plan.sites, sites), (plan.demand, demand), (plan.flows, flows))
    )
    return PlanView(*layers, {**plan.summary, **summary})


def plots(names=NAMES, *, towns_used=12):
    """Return the county with two square plots of 1 ha in each of its first towns."""
    demand, places, _ = county(names)
    homes = places[:towns_used]
    sites = pd.concat(
        [
            homes[["price", "cost"]]
            .assign(
                id=homes["id"] + side,
                name=[f"Former {kind} and its goods yard, no. {i}" for i in range(len(homes))],
                capacity=capacity,
                side=side,
            )
            .set_geometry(homes.centroid.translate(shift).buffer(50, cap_style="square"))
            for side, kind, capacity, shift in (("E", "mill", 150, 700), ("W", "dairy", 40, -700))
        ],
        ignore_index=True,
    )
    return demand, sites, ng.distance_matrix(demand, sites, roads="straight")


def allocated(data=None, **options):
    demand, sites, distances = data or plots()
    options = {"dwellings": 500, "max_sites": 4, **options}
    return ng.allocate(demand, sites, distances=distances, **options)


def town_of(site_id, names=NAMES):
    return names[int(site_id[:5]) - 1001]
