"""Tell postcodes from INSEE's codes: both have five digits, and many are one and the other."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CITY_OF, plain_list
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_NO_COMMUNE = re.compile(r"\d\d000|9[78]\d00|750(0\d|1\d|20)")
# The postcodes of arrondissements, which are also the INSEE codes of other communes.
_OF_CITY = {"69123": range(69001, 69010), "13055": range(13001, 13017)}
# In no département do more of the INSEE codes end with 0. Most postcodes do.
_ENDS_WITH_ZERO = 0.13


def postcode_doubt(file: str, codes: Iterable[str], outlines: Sequence[str] = ()) -> str | None:
    """Return a message if these look like postcodes. `outlines` are codes known to be INSEE's."""
    listed, known = {code[:5] for code in plain_list(codes)}, {code[:5] for code in outlines}
    cities = {CITY_OF.get(c, c) for c in known} - {CITY_OF.get(c, c) for c in listed}
    urban = {str(code) for city in cities for code in _OF_CITY.get(city, ())} - known
    sure = {code for code in listed if _NO_COMMUNE.fullmatch(code) or code in urban}
    postal = sure | {code for code in listed if code.endswith("0")}
    if (known and known <= listed) or 2 * len(postal) <= len(listed):
        return None
    from scipy.special import bdtrc

    chance = bdtrc(len(postal) - 1, len(listed), _ENDS_WITH_ZERO)
    # It takes less chance to convince where some of the codes are not those of the outlines.
    if not sure and chance > (3e-3 if known and postal - known else 1e-4):
        return None
    return tr(
        "{file}: the codes look like postcodes ({codes}), but INSEE codes are needed. A postcode "
        "is often the INSEE code of another commune, which would get its figures. Replace them, "
        "with La Poste's table of postcodes.",
        file=file,
        codes=name_some(sorted(postal - known or postal), 3),
    )


@contextmanager
def blaming_postcodes(record: Provenance, doubts: Iterable[str | None]) -> Iterator[None]:
    """Give those doubts as the cause of a join's failure; or if it succeeds, as warnings."""
    found = list(filter(None, doubts))
    try:
        yield
    except InputError as error:
        if found:
            raise InputError(found[0]) from error
        raise
    for doubt in found:
        record.warn(doubt)
