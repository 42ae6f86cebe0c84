"""The errors and the warning that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from nhlp_geo.locale import Message, Option, tr


class NhlpError(Exception):
    """Base of every error whose message is meant for the user.

    It is raised with a template and its fields, as `tr` takes them.

    Attributes
    ----------
    message
        The text. ``message.render("fr")`` gives it in French.
    option
        The key of the option at fault: the one given, else the first that the text names.
    """

    def __init__(self, *args: Any, option: str | None = None, **fields: object) -> None:
        template = args[0] if args and isinstance(args[0], str) else str(Exception(*args))
        self.message: Message = tr(template, **fields)
        named = (part.key for part in self.message.parts("en") if isinstance(part, Option))
        self.option = option or next(named, None)
        super().__init__(*((self.message,) if len(args) == 1 and template is args[0] else args))


class InputError(NhlpError, ValueError):
    """An input or an option is wrong. The message says where, and what to do."""


class InfeasibleError(NhlpError):
    """It is proved that no plan obeys the budget and the site rules.

    Attributes
    ----------
    smallest_budget
        The smallest budget that some plan fits, where that is known and money alone would help.
    """

    def __init__(self, message: str, smallest_budget: float | None = None, **fields: Any) -> None:
        super().__init__(message, **fields)
        self.smallest_budget = smallest_budget


class NoPlanYetError(NhlpError):
    """The solver stopped with no plan, and with no proof that there is none."""


class DownloadError(NhlpError):
    """A remote service failed. The message says how to get the file by hand."""


class DataWarning(UserWarning):
    """Something is doubtful but usable. It is kept in the plan's summary too."""


def unknown_choice(what: str | Option, value: object, choices: Iterable[str]) -> InputError:
    """Make the error for a value outside a fixed list, with the nearest spelling."""
    known = list(choices)
    close = get_close_matches(str(value).lower(), known, n=1)
    hint = tr(" Did you mean {nearest!r}?", nearest=close[0]) if close else ""
    fields = {"what": what, "value": value, "hint": hint, "known": ", ".join(known)}
    return InputError(tr("Unknown {what} {value!r}.{hint} Choose from: {known}.", **fields))
