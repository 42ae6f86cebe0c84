"""Cancelling, stopping and unloading while the engine searches."""

import json

import pytest

from tests.towns import town


@pytest.fixture
def searching(qgis, tmp_path):
    """Start a search that would take hours, and return once it has a plan."""
    demand, sites, _ = town(sources=200, places=500)
    demand.to_file(tmp_path / "demand.gpkg")
    sites.to_file(tmp_path / "sites.gpkg")

    def start(user, folder):
        user.start_study(folder)
        user.fill({"roads_mode": "straight", "max_sites": 30, "budget_mode": "median"})
        user.fill(
            {"uncertainty": "demand", "time_limit": "600", "threads": "1", "logit_scale": "4"}
        )
        user.click("run")
        user.wait(lambda: user.find("stop").isEnabled() or user.find("progress").isHidden())
        assert user.engines(), user.message

    qgis(start, tmp_path)
    return qgis


def test_qgis_stays_responsive_and_cancel_ends_the_engine_within_two_seconds(searching, tmp_path):
    def cancel(user):
        import time
        from pathlib import Path

        # Orders and pauses go through the main thread's event loop, which a run must leave free.
        user.pause(0.2)
        search = set(user.engines())
        assert search
        user.click("cancel")
        asked = time.monotonic()
        user.wait(lambda: not search <= set(user.engines()))
        seconds = time.monotonic() - asked
        user.await_fields()
        user.click("close")
        user.wait(lambda: not list(Path(user.temporary).glob("nhlp-geo-*")), 20)
        return seconds, user.finish(), user.groups(), user.project.count()

    seconds, message, groups, layers = searching(cancel)
    assert seconds < 2
    assert (message, groups, layers) == ("Cancelled.", [], 2)
    assert not (tmp_path / "plan").exists()


def test_stop_keeps_the_best_plan_and_does_not_call_it_proved(searching, tmp_path):
    def stop(user):
        user.click("stop")
        user.finish()
        return user.chosen(), user.read("summary")["summary"]

    chosen, shown = searching(stop)
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["status"], summary["stopped_by"]) == ("feasible", "interrupt")
    assert chosen == sorted(summary["selected"])
    assert "The search was interrupted" in shown


def test_unloading_ends_the_run_and_leaves_nothing(searching):
    def unload(user):
        import sys

        from qgis.PyQt.QtWidgets import QApplication

        def traces():
            application = user.core.QgsApplication
            menus = [action.text() for action in user.iface.pluginMenu().actions()]
            return {
                "actions": user.actions(),
                "menus": [text for text in menus if "nhlp" in text],
                "windows": [w for w in QApplication.allWidgets() if "nhlp" in w.objectName()],
                "provider": application.processingRegistry().providerById("nhlp") is not None,
                "tasks": application.taskManager().countActiveTasks(),
                "engines": user.engines(),
                "modules": [name for name in sys.modules if name.startswith("nhlp")],
            }

        before = {name: bool(found) for name, found in traces().items()}
        assert user.utils.unloadPlugin("nhlp_geo_qgis")
        user.pause(0.3)
        return before, traces(), user.groups()

    before, after, groups = searching(unload)
    assert all(before.values()), before
    assert not any(after.values()), after
    assert not groups
