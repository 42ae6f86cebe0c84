"""The language of messages, and how they name an option."""

import ctypes
import errno
import os
import re
import sys
from contextvars import copy_context

from nhlp_geo.locale import LANGUAGES, NAMING, Message, Option, tr

#: The keys that some command has a flag for. Each command adds its own.
FLAGS: set[str] = set()
_WINDOWS_FRENCH = 0x0C
_REASONS = {
    errno.EACCES: tr("permission denied, or the file is open in another program"),
    errno.EEXIST: tr("the file already exists"),
    errno.EINVAL: tr("the name is not valid"),
    errno.EISDIR: tr("it is a folder"),
    errno.ENAMETOOLONG: tr("the name is too long"),
    errno.ENOENT: tr("no such file or folder"),
    errno.ENOSPC: tr("the disk is full"),
    errno.ENOTDIR: tr("part of the path is not a folder"),
    errno.EPERM: tr("the operation is not permitted"),
    errno.EROFS: tr("the disk is read-only"),
}


def system_language() -> str:
    """Return the first of the user's languages that we speak, from gettext's variables."""
    for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if value := os.environ.get(variable):
            asked = (re.split(r"[-_.@]", each)[0].lower() for each in value.split(":"))
            return next((each for each in asked if each in LANGUAGES), "en")
    if sys.platform == "win32":
        primary = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF
        return "fr" if primary == _WINDOWS_FRENCH else "en"
    return "en"


def as_flag(option: Option) -> str:
    """Name an option as it is typed. One that has no flag keeps its name in Python."""
    if option.key not in FLAGS:
        return str(option)
    flag = "--" + "no-" * (option.value == "False") + option.key.replace("_", "-")
    if option.value is None or option.value in ("True", "False"):
        return flag
    # Double quotes are the ones that every shell knows.
    quoted = any(sign in option.value for sign in " ()[]&|;<>'*?")
    return f'{flag} "{option.value}"' if quoted else f"{flag} {option.value}"


def rendered(text: str, lang: str) -> str:
    """Return a message in a language, with flags for options. Plain text stays as it is."""
    if not isinstance(text, Message):
        return text
    context = copy_context()
    context.run(NAMING.set, as_flag)
    return context.run(text.render, lang)


def system_reason(error: OSError) -> str:
    """Say why the system refused. Python has its reasons in English only."""
    return _REASONS.get(error.errno or 0) or error.strerror or str(error)
