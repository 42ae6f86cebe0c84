"""An output folder whose results are replaced all together, and whose other files are left alone.

New files are written in a hidden folder inside it, and moved into place only when all are whole.
During the moves the earlier results stay in a second hidden folder, from which a failed run puts
them back. If the process is killed just then, readers use that copy until the next run.
Runs take turns to make the moves, under a lock that the system lifts if its holder dies.
"""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some
from nhlp_geo.outputs.files import summary
from nhlp_geo.outputs.terms import TERMS

_STAGE = ".nhlp-geo-new-"
_EARLIER = ".nhlp-geo-earlier"
_INCOMING = "incoming.txt"
_LOCK = ".nhlp-geo.lock"
_WAIT_SECONDS = 60
_DAY = 24 * 3600
#: The kinds of result that are plans. One may replace another.
PLAN_KINDS = ("plan", "allocation")


def whole_results(folder: Path) -> Path:
    """Return where the last complete results of a folder are."""
    return folder / _EARLIER if (folder / _EARLIER).is_dir() else folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run is changing a folder, and keep them out."""
    lock = FileLock(folder / _LOCK, timeout=_WAIT_SECONDS)
    try:
        if folder.is_dir():
            lock.acquire()
    except Timeout as error:
        raise InputError(
            "Another run is saving its results in {folder}. Wait for it to end, or choose another "
            "folder.",
            folder=folder,
        ) from error
    except (OSError, NotImplementedError):
        pass  # A folder that is read-only, or on a drive without locks, is used as it is.
    try:
        yield
    finally:
        if lock.is_locked:
            # A run that is waiting sees that the file is gone, and makes another. Windows refuses
            # this, and there the library removes the file itself.
            with suppress(OSError):
                (folder / _LOCK).unlink()
            lock.release()


def check_folder(folder: Path, kind: str, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse a folder where writing would lose something."""
    with locked(folder):
        _replaceable(folder, kind, names, inputs)


def _replaceable(folder: Path, kind: str, names: Iterable[str], inputs: Iterable[Path]) -> set[str]:
    """Return the files of a folder that are ours, if they are all that writing would replace."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise InputError("{path} is a file. Choose a folder for the results.", path=nearest)
    if not os.access(nearest, os.W_OK):
        raise InputError(
            "{path} is read-only. Choose another folder for the results.", path=nearest
        )
    ours = _our_files(folder, kind)
    read = {path.resolve() for path in inputs}
    theirs = [
        name
        for name in sorted({*names, *ours})
        if (folder / name).exists() and (name not in ours or (folder / name).resolve() in read)
    ]
    if theirs:
        raise InputError(
            "{folder}: the results would overwrite your own {files}. "
            "Choose another folder, or move that away.",
            folder=folder,
            files=name_some(theirs),
        )
    journal = folder / "plan.gpkg-wal"
    if "plan.gpkg" in ours and journal.exists() and journal.stat().st_size:
        raise InputError(
            "{path} has changes pending in another program, such as QGIS. "
            "Close it there, or choose another folder.",
            path=folder / "plan.gpkg",
        )
    return ours


@contextmanager
def replacing_results(
    folder: Path, kind: str, names: list[str], inputs: Iterable[Path]
) -> Iterator[Path]:
    """Yield an empty folder in which to write `names`, which then replace the earlier results."""
    inputs = list(inputs)
    check_folder(folder, kind, names, inputs)
    made = not folder.exists()
    stage = folder / f"{_STAGE}{uuid.uuid4().hex[:12]}"
    try:
        stage.mkdir(parents=True)
        yield stage
        with locked(folder):
            # Checked again, since another run may have saved here meanwhile.
            _swap(folder, stage, names, _replaceable(folder, kind, names, inputs))
        _remove_leftovers(folder)
    except OSError as error:
        raise InputError(
            "The results could not be written in {folder}: {error}. Earlier results are as they "
            "were. Close any program that has them open, free some disk space, or choose another "
            "folder.",
            folder=folder,
            error=error,
        ) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if made:
            with suppress(OSError):
                folder.rmdir()


def _our_files(folder: Path, kind: str) -> set[str]:
    source, ours = whole_results(folder), set()
    if source != folder:
        ours = set((source / _INCOMING).read_text(encoding="utf-8").split())
    try:
        earlier = summary.read_summary(source / summary.NAME)
    except InputError:
        return ours
    if earlier["kind"] != kind and not (earlier["kind"] in PLAN_KINDS and kind in PLAN_KINDS):
        old, new = (TERMS["result"].get(each, each) for each in (earlier["kind"], kind))
        raise InputError(
            "{folder} holds the results of {old}, which those of {new} would replace. Choose "
            "another folder.",
            folder=folder,
            old=old,
            new=new,
        )
    # A summary may come from someone else: it can only ever name files of this very folder.
    return ours | ({str(name) for name in earlier["files"]} & {p.name for p in folder.iterdir()})


def _swap(folder: Path, stage: Path, names: list[str], ours: set[str]) -> None:
    earlier = folder / _EARLIER
    if not earlier.exists():
        copy = stage / _EARLIER
        copy.mkdir()
        for name in ours:
            _duplicate(folder / name, copy / name)
        (copy / _INCOMING).touch()
        copy.rename(earlier)
    with (earlier / _INCOMING).open("a", encoding="utf-8") as incoming:
        incoming.write("\n".join([*names, ""]))
    try:
        for name in names:
            (stage / name).replace(folder / name)
        for name in ours - set(names):
            (folder / name).unlink(missing_ok=True)
    except BaseException:
        _restore(folder, stage, {*names, *ours})
        raise
    earlier.rename(stage / "replaced")


def _restore(folder: Path, stage: Path, names: set[str]) -> None:
    earlier = folder / _EARLIER
    for name in names:
        kept, target = earlier / name, folder / name
        if not kept.exists():
            target.unlink(missing_ok=True)
        elif not target.exists() or target.read_bytes() != kept.read_bytes():
            _duplicate(kept, stage / "restored")
            (stage / "restored").replace(target)
    earlier.rename(stage / "replaced")


def _duplicate(source: Path, target: Path) -> None:
    # A second link to a file that Windows holds open could not be removed afterwards.
    if os.name != "nt":
        with suppress(OSError):
            target.hardlink_to(source)
            return
    shutil.copy2(source, target)


def _remove_leftovers(folder: Path) -> None:
    """Remove what killed runs left, once it is too old to belong to a run under way."""
    for leftover in folder.glob(f"{_STAGE}*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _DAY:
                shutil.rmtree(leftover)
