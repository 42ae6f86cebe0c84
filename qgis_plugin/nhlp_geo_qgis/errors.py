"""Why a run ends without a result."""

from __future__ import annotations


class PluginError(Exception):
    """A failure whose message is for the user."""


class EngineMissingError(PluginError):
    """There is no engine that this plugin can use. Setting one up is the remedy."""


class CancelledError(Exception):
    """The user cancelled."""
