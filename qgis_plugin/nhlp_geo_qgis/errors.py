"""Why a run ends without a result."""

from __future__ import annotations


class PluginError(Exception):
    """A failure whose message is for the user. `option` is the key at fault, if it is known."""

    def __init__(self, message: str, *, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class NoPlanError(PluginError):
    """The question is sound, and no plan obeys its rules."""


class EngineMissingError(PluginError):
    """There is no engine that this plugin can use. Setting one up is the remedy."""


class CancelledError(Exception):
    """The user cancelled."""
