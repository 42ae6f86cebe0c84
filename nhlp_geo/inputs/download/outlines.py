"""Download outlines and town halls, and put them in one GeoJSON file."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.download.publishers import Publisher
from nhlp_geo.inputs.download.transfer import cannot_save
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, CITY_OF
from nhlp_geo.inputs.vector.shapes import TOWN_HALL
from nhlp_geo.locale import tr
from nhlp_geo.storage import replacing


def _features(path: Path) -> list[dict[str, Any]]:
    """Turn the service's list of communes into GeoJSON features."""
    try:
        return [
            {
                "type": "Feature",
                "geometry": commune["contour"],
                "properties": {
                    "code": commune["code"],
                    "name": commune["nom"],
                    "population": commune.get("population"),
                    **dict(zip(TOWN_HALL, _hall(commune), strict=True)),
                },
            }
            for commune in json.loads(path.read_bytes())
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError("{file} is not a list of communes.", file=path.name) from error


def _hall(commune: Mapping[str, Any]) -> list[float | None]:
    return list((commune.get("mairie") or {}).get("coordinates", [None, None])[:2])


def fetch_outlines(publisher: Publisher, departements: list[str]) -> Path:
    """Return a file of the communes, with Paris, Lyon and Marseille by arrondissement."""
    features = []
    for code in departements:
        url, label = publisher.url.replace("{dep}", code), tr("the outlines of {code}", code=code)
        reply = publisher.get(url, f"{code}.json", label, _features)
        if not (found := _features(reply)):
            reply.unlink(missing_ok=True)
            message = tr("{url} knows no commune in département {code}. Check `departements`.")
            raise InputError(message, url=url, code=code)
        if any(feature["properties"]["code"] in ARRONDISSEMENTS for feature in found):
            url += f"{'&' if '?' in url else '?'}type=arrondissement-municipal"
            label = tr("the arrondissements of {code}", code=code)
            reply = publisher.get(url, f"{code}-arrondissements.json", label, _features)
            parts = [f for f in _features(reply) if f["properties"]["code"] in CITY_OF]
            cities = {CITY_OF[part["properties"]["code"]] for part in parts}
            found = [f for f in found if f["properties"]["code"] not in cities] + parts
        features += found
    features.sort(key=lambda feature: str(feature["properties"]["code"]))
    text = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    name = "-".join(sorted(departements))
    name = name if len(name) < 40 else hashlib.sha256(name.encode()).hexdigest()[:12]
    target = publisher.path(f"communes-{name}.geojson")
    try:
        if not target.is_file() or target.read_bytes() != text:
            with replacing(target) as scratch:
                scratch.write_bytes(text)
    except OSError as error:
        raise cannot_save(target, error) from error
    return target
