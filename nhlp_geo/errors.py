"""The errors and the warning that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class NhlpError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(NhlpError, ValueError):
    """An input or an option is wrong. The message says where, and what to do."""


class InfeasibleError(NhlpError):
    """It is proved that no plan obeys the budget and the site rules.

    Attributes
    ----------
    smallest_budget
        The smallest budget that some plan fits, where that is known and money alone would help.
    """

    def __init__(self, message: str, smallest_budget: float | None = None) -> None:
        super().__init__(message)
        self.smallest_budget = smallest_budget


class NoPlanYetError(NhlpError):
    """The solver stopped with no plan, and with no proof that there is none."""


class DownloadError(NhlpError):
    """A remote service failed. The message says how to get the file by hand."""


class DataWarning(UserWarning):
    """Something is doubtful but usable. It is kept in the plan's summary too."""


def flag(option: str) -> str:
    """Return an option's name on the command line."""
    return "--" + option.replace("_", "-")


def name_some(items: Iterable[object], most: int = 10, *, fr: bool = False) -> str:
    """List the first items for a message, and count the rest, in English or French."""
    names = [str(item) for item in items]
    shown, rest = ", ".join(names[:most]), len(names) - most
    if rest <= 0:
        return shown
    return f"{shown} et {rest} de plus" if fr else f"{shown} and {rest} more"


def unknown_choice(what: str, value: object, choices: Iterable[str]) -> InputError:
    """Make the error for a value outside a fixed list, with the nearest spelling."""
    known = list(choices)
    close = get_close_matches(str(value).lower(), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(known)}.")
