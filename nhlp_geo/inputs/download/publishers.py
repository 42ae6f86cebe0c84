"""Where each kind of data is published, and where it is kept."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.download.transfer import download
from nhlp_geo.locale import Option, tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.storage import cache_folder

_FIELDS = "code,nom,population,contour,mairie"
# For each input: its address, and the page to get it from by hand.
PUBLISHERS = {
    "communes": (
        "https://geo.api.gouv.fr/communes?codeDepartement={dep}&format=json&fields=" + _FIELDS,
        "https://geo.api.gouv.fr/decoupage-administratif/communes",
    ),
    "income": (
        "https://www.insee.fr/fr/statistiques/fichier/7756729/base-cc-filosofi-2021-geo2025_csv.zip",
        "https://www.insee.fr/fr/statistiques/7756729",
    ),
    "prices": (
        "https://files.data.gouv.fr/geo-dvf/latest/csv/{year}/departements/{dep}.csv.gz",
        "https://files.data.gouv.fr/geo-dvf/latest/csv/",
    ),
    "moves": (
        "https://www.insee.fr/fr/statistiques/fichier/8998241/base-flux-mobilite-residentielle-2023_csv.zip",
        "https://www.insee.fr/fr/statistiques/8998241",
    ),
}


@dataclass(frozen=True)
class Publisher:
    """The address of one kind of data, and its files in the cache."""

    role: str
    url: str
    refresh: bool
    progress: ProgressCallback | None

    def path(self, name: str) -> Path:
        """Return a file's place in the cache, where each address has a folder of its own."""
        digest = hashlib.sha256(self.url.encode()).hexdigest()[:8]
        return cache_folder() / "data" / f"{self.role}-{digest}" / name

    def has(self, name: str, check: Callable[[Path], object]) -> bool:
        """Say whether the cache holds a sound copy."""
        if self.refresh or not self.path(name).is_file():
            return False
        try:
            check(self.path(name))
        except InputError:
            return False
        return True

    def get(self, url: str, name: str, label: str, check: Callable[[Path], object]) -> Path:
        """Return a file, downloaded unless the cache has it."""
        if not self.has(name, check):
            target, remedy = self.path(name), self.remedy
            download(url, target, label=label, check=check, remedy=remedy, progress=self.progress)
        return self.path(name)

    @property
    def remedy(self) -> str:
        """What to do when a download fails."""
        page = PUBLISHERS[self.role][1]
        return tr(
            "Try again later, or download it by hand from {page} and give it as {key}.",
            page=page,
            key=Option(self.role),
        )


def publishers_of(
    what: str | Iterable[str],
    urls: Mapping[str, str] | None,
    refresh: bool,
    progress: ProgressCallback | None,
) -> dict[str, Publisher]:
    """Return the publisher of each kind of data asked for, at the user's address if any."""
    roles = what.replace(",", " ").split() if isinstance(what, str) else list(what)
    for role in (*roles, *(urls or ())):
        if role not in PUBLISHERS:
            raise unknown_choice(tr("data to fetch"), role, PUBLISHERS)
    found = {}
    for role, (usual, _) in PUBLISHERS.items():
        if role in roles:
            url = (urls or {}).get(role) or os.environ.get(f"NHLP_GEO_URL_{role.upper()}")
            found[role] = Publisher(role, url or usual, refresh, progress)
    return found
