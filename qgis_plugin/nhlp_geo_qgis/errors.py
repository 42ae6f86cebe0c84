"""Why a run ends without a result."""

from __future__ import annotations


class PluginError(Exception):
    """A failure whose message is for the user."""


class EngineMissingError(PluginError):
    """There is no engine that this plugin can use. Setting one up is the remedy."""


class PythonMissingError(PluginError):
    """No Python on this computer can host the engine."""


class CancelledError(Exception):
    """The user cancelled."""
