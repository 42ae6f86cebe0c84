"""Find communes by their names, among those of a study."""

import re
from collections import defaultdict
from collections.abc import Iterable

from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, CITIES
from nhlp_geo.inputs.tabular.headers import simplify


def name_key(name: str) -> str:
    """Spell a place's name one way: "St-Ouen-l'Aumône" as "Saint Ouen l Aumone"."""
    key = simplify(name.lower().replace("œ", "oe"))
    return re.sub(r"(?<![^_])st(e?)(?=_)", r"saint\1", key)


def codes_named(
    texts: Iterable[str], codes: Iterable[str], names: Iterable[str]
) -> dict[str, list[str]]:
    """Return the codes that each text may mean. The three cities with arrondissements are known."""
    known = list(zip(codes, names, strict=True))
    for city, name in CITIES.items():
        parts = enumerate(ARRONDISSEMENTS[city], 1)
        known += [(city, name), *((code, f"{name} {rank}") for rank, code in parts)]
    exact, loose = defaultdict(set), defaultdict(set)
    for code, name in known:
        exact[name_key(name)].add(code)
        loose[_loose(name)].add(code)
    return {text: sorted(exact[name_key(text)] or loose[_loose(text)]) for text in texts}


def _loose(name: str) -> str:
    """Drop the article, which some outlines lack, and the ending of "Paris 17e Arrondissement"."""
    key = re.sub(r"^(l|la|le|les)_|_(l|la|le|les)$", "", name_key(name))
    return re.sub(r"_0?(\d+)(er?|eme)?(_arr[a-z]*)?$", r"_\1", key)
