"""The web map: one page that needs no network and no outside script."""

from collections.abc import Mapping

import folium

from nhlp_geo.errors import InputError
from nhlp_geo.outputs.maps.web.page import PlanMap
from nhlp_geo.outputs.maps.web.payload import payload
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording


def web_map(plans: Mapping[str, PlanView], *, lang: str = "en") -> folium.Map:
    """Draw plans, by label, on a self-contained Folium map that opens on the first."""
    say = Wording(lang)
    if not plans:
        raise InputError("There is no plan to map. Give at least one.")
    return PlanMap(payload(plans, say), title=say("Where to build: map"))
