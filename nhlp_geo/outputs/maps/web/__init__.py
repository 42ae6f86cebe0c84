"""The web map: one page that needs no network and no outside script."""

from collections.abc import Mapping

import folium

from nhlp_geo.errors import InputError
from nhlp_geo.outputs.maps.web.page import PlanMap
from nhlp_geo.outputs.maps.web.payload import payload
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

__all__ = ["web_map"]


def web_map(plans: Mapping[str, PlanView], *, lang: str = "en") -> folium.Map:
    """Draw one or more plans on an interactive map.

    Parameters
    ----------
    plans
        The plans by label. The map opens on the first, and has a switch for the others.
    lang
        "en" or "fr", for the words and the numbers.

    Returns
    -------
    folium.Map
        Saved, rendered or shown in a notebook, it is a self-contained page. Folium layers can
        be added to it as to any other.
    """
    say = Wording(lang)
    if not plans:
        raise InputError("There is no plan to map. Give at least one.")
    return PlanMap(payload(plans, say), title=say("map.title"))
