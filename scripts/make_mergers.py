"""Write data/mergers.csv from the npm package @etalab/decoupage-administratif.

npm pack @etalab/decoupage-administratif@6.0.0
python scripts/make_mergers.py etalab-decoupage-administratif-6.0.0.tgz
"""

import argparse
import json
import tarfile
from pathlib import Path
from typing import Any


def successors(communes: list[dict[str, Any]]) -> dict[str, str]:
    """Map each code that is out of use to the commune that now holds its territory."""
    current = [commune for commune in communes if commune["type"] == "commune-actuelle"]
    found = {old: commune["code"] for commune in current for old in commune.get("anciensCodes", ())}
    # Where two communes claim a former one, the seat that it answers to settles the matter.
    found |= {part["code"]: part["chefLieu"] for part in communes if "chefLieu" in part}
    in_use = {commune["code"] for commune in current}
    return {old: new for old, new in sorted(found.items()) if old not in in_use}


def main() -> None:
    """Read the package's archive and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path, help="the archive that `npm pack` writes")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "data/mergers.csv")
    options = parser.parse_args()
    with tarfile.open(options.package) as archive:
        communes = json.load(archive.extractfile("package/data/communes.json"))
    rows = [("former", "current"), *successors(communes).items()]
    options.out.write_bytes("".join(f"{old},{new}\n" for old, new in rows).encode())


if __name__ == "__main__":
    main()
