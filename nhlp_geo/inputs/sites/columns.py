"""Name the columns of the sites that look as if they would change the plan, and are not read."""

import re

import numpy as np

from nhlp_geo.inputs.sites.rules import CEILING, SITE_RULES
from nhlp_geo.inputs.tabular.cells import parse_numbers
from nhlp_geo.inputs.tabular.headers import (
    cut_from,
    euros_in,
    may_be_cut,
    per_area,
    rescaled,
    simplify,
    without_unit,
)
from nhlp_geo.inputs.vector.places import Places, read_as
from nhlp_geo.locale import join, tr

# Headers that often mean one of our columns, but not surely enough to be read unasked.
_LIKELY = {
    "price": "prix(_de)?(_vente)?|(sale_|selling_)?price",
    "cost": "cout|cost|(couts?|prix_de_revient)(_(des?_)?(travaux|construction|revient))?"
    "(_ht|_ttc)?(_par|_au|_du)?_(logement|logt|lgt)"
    "|(building|construction)_cost_(per_)?(dwelling|home|unit)",
}
# Words that mark a column as one that could change the plan, and what to do about it.
_TELLING = {
    "couts?|costs?|prix|prices?|montants?|budget|depenses?|foncier|charge_fonciere|keur": tr(
        "The plan reads price (€/m²), cost (€ a dwelling) and fixed_cost (€ a site): convert and "
        "rename what should count."
    ),
    "capacite|capacity|logements?|lgts?|logts?|dwellings|homes|units|nb_lots|nb_log": tr(
        "The plan reads capacity and min_dwellings, in dwellings: rename what should count."
    ),
    "poids|weights?|ponderation|priorite|priority": tr(
        "A site has no weight: such a column counts only if it is among the `attributes`."
    ),
}
_HARMLESS = re.compile(
    r"(^|_)(id|code|annee|year|date|surface|area|densite|density|ha|source)(_|$)"
)
_RESULTS = ("dwellings", "spending", "mean_price", "max_dwellings")


def warn_of_unused(places: Places) -> None:
    """Name the columns that look like ours and were not read, with the option that reads them."""
    ours = places.columns.usual
    headers = [c for c in places.table.frame.columns if isinstance(c, str) and c not in ours]
    likely: dict[str, str] = {}
    for name, pattern in (_LIKELY | {r.column: r.likely for r in SITE_RULES if r.likely}).items():
        if name in places.table.frame and (name != "price" or _has_own_price(places)):
            continue
        fitting = [text for text in headers if names(pattern, text)]
        if fitting := [text for text in fitting if not per_area(text) or name == "price"]:
            likely[name] = fitting[0]
    _warn_of_others(places, [text for text in headers if text not in likely.values()])
    if not likely:
        return
    scaled = join(repr(text) for text in likely.values() if rescaled(text) and euros_in(text) == 1)
    convert = tr("convert {headers} to plain euros or dwellings, then ", headers=scaled)
    places.table.record.warn(
        "Some columns of the sites are NOT used. To read {headers}, {convert}add {mapping}.",
        headers=read_as(likely),
        convert=convert if scaled else "",
        mapping=places.columns.syntax(likely),
    )


def _warn_of_others(places: Places, headers: list[str]) -> None:
    """Name any other column of figures whose header speaks of money, dwellings or a weight."""
    frame = places.table.frame
    made_here = (CEILING, *(_RESULTS if "selected" in frame else ()))
    for pattern, remedy in _TELLING.items():
        found = [
            text
            for text in headers
            if _speaks_of(pattern, text)
            and not (text in made_here or _HARMLESS.search(simplify(text)))
            and np.isfinite(parse_numbers(frame[text], lambda _: ".")[0]).any()
        ]
        if found:
            headers = [text for text in headers if text not in found]
            message = tr("Some columns of the sites are NOT used: {headers}. {remedy}")
            named = join(repr(text) for text in found)
            places.table.record.warn(message, headers=named, remedy=remedy)


def names(pattern: str, header: str) -> bool:
    """Tell whether a header fits a pattern, whole or as a shapefile cuts it."""
    cut = not header.endswith(")") and cut_from(pattern, header)
    return cut or bool(re.fullmatch(pattern, without_unit(header)))


def _speaks_of(pattern: str, header: str) -> bool:
    key = simplify(header)
    last = key.rpartition("_")[2]
    cut = may_be_cut(header) and len(last) > 3 and f"|{last}" in f"|{pattern}"
    return cut or bool(re.search(f"(^|_)({pattern})(_|$)", key))


def _has_own_price(places: Places) -> bool:
    sources = places.table.frame.get("price_source")
    return sources is None or not sources.astype(str).str.contains("; commune ").all()
