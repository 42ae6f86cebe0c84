"""Record how inputs were read, under a study's keys, so that a plan can be solved again.

An option is kept where it takes effect. None says that the default was relied on: a study has one
value for all its files, so it cannot read this one by default and another one otherwise.
"""

from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from nhlp_geo.inputs.tabular.files import PART, Source, split_source
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import cache_folder


def keep_options(record: Provenance, **options: object) -> None:
    """Record options. One that already has another value leaves the record `in_memory`."""
    record.absorb(Provenance(options=options))


def is_download(path: Path) -> bool:
    """Say whether a file is one that `fetch` keeps."""
    return path.resolve().is_relative_to(cache_folder().resolve() / "data")


def keep_sources(record: Provenance, key: str, sources: Sequence[Source]) -> None:
    """Record the files of one input, each with its layer or sheet."""
    files = [split_source(s, key) for s in sources if not isinstance(s, DataFrame)]
    names = [f"{path.resolve()}{PART + part if part else ''}" for path, part in files]
    # A study that names its départements downloads again what the cache has lost.
    fetched = record.options.get("departements") and all(is_download(path) for path, _ in files)
    if files and not fetched:
        keep_options(record, **{key: names if key in ("income", "prices") else names[0]})
