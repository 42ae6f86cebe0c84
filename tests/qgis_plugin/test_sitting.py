"""A whole study on parcels with a flood layer, over two sittings."""

import math
import subprocess

import pytest

from tests.plots import ranked
from tests.qgis_plugin.desktop import Desktop, Profile


def sizes_of(best):
    _, chosen, sizes = best
    return pytest.approx({site: sizes[int(site[1])] for site in chosen}, abs=3)


def first_sitting(user, folder, unwanted):
    user.start_allocation(folder)
    message = user.run()
    assert user.groups(), message
    seen = {"first": user.sizes()}
    user.click("duplicate")
    user.name_it("Sans [% 1+1 %] <b>")
    seen["menu"] = user.right_click(unwanted, "forbid")
    user.finish()
    seen |= {"second": user.sizes(), **user.read("summary")}
    user.turn_to("pages", 2)
    user.fill({"other": "Base", "on_map": True})
    (difference,) = user.result().values()
    seen["map"] = {row["id"]: row["plan"] for row in user.drawn(difference)}
    seen |= user.read("comparison")
    user.fill({"on_map": False})
    assert not user.project.mapLayersByName("Parcelles")[0].isModified()
    assert user.project.write()
    return seen


def second_sitting(user, folder):
    user.iface.addProject(f"{folder}/étude.qgz")
    user.pause(0.2)
    assert user.dock.isVisible()
    seen = {"scenarios": user.offered("scenarios"), "kept": user.sizes()}
    user.click("rerun")
    user.finish()
    seen |= {"again": user.sizes(), "history": user.offered("history"), **user.read("summary")}
    (seen["pdf"],) = user.opened_by(lambda: user.click("print"))
    (layout,) = user.project.layoutManager().printLayouts()
    seen["items"] = sorted(i.id() for i in layout.items() if isinstance(i, user.core.QgsLayoutItem))
    frame, bar = layout.itemById("map"), layout.itemById("scale")
    assert frame.extent().contains(user.result()["Sites"].extent())
    assert frame.sceneBoundingRect().contains(bar.sceneBoundingRect())
    seen["bar"] = bar.unitsPerSegment() * bar.numberOfSegments()
    user.click("rerun")
    user.finish()
    seen["printed"] = [layer.name() for layer in layout.itemById("map").layers()]
    return seen


def test_a_study_is_taken_up_again_in_another_folder_and_printed(plugin_zip, variables, parcels):
    root, folder = parcels.folder.parent, parcels.folder
    best = ranked(parcels.data, 300, 3)[0]
    unwanted = best[1][0]
    without = ranked(parcels.data, 300, 3, allowed=lambda plan: int(unwanted[1]) not in plan)[0]
    profile, original = Profile(root), (folder / "parcels.gpkg").read_bytes()
    profile.unpack(plugin_zip)
    with Desktop(profile, **variables) as qgis:
        seen = qgis(first_sitting, folder, unwanted)
        assert qgis.quit() == 0
    assert seen["first"] == sizes_of(best)
    assert seen["second"] == sizes_of(without)
    assert seen["menu"] == ["force", "forbid", "why"]
    assert seen["summary"].strip().startswith(f"Forbade Îlot {unwanted[1]}")
    for page in ("summary", "comparison"):
        reach = seen[page].partition("Homes within reach")[2].partition("%")[0].split()[-1]
        cost = 100 * (math.exp(without[0] - best[0]) - 1)
        assert float(reach.replace("−", "-")) == pytest.approx(cost, abs=0.2)
    kinds = dict.fromkeys(best[1], "first") | dict.fromkeys(without[1], "second")
    assert seen["map"] == kinds | dict.fromkeys({*best[1]} & {*without[1]}, "both")

    moved = folder.rename(root / "ailleurs")
    with Desktop(profile, **variables) as qgis:
        later = qgis(second_sitting, moved)
    assert (moved / "parcels.gpkg").read_bytes() == original
    assert not folder.exists()
    assert later["scenarios"] == ["Base", "Sans [% 1+1 %] <b>"]
    assert later["kept"] == later["again"] == seen["second"]
    assert "The plan is the same." in later["summary"]
    changes = [entry.partition("\n")[0] for entry in later["history"]]
    assert changes == ["Same answers, run again", f"Forbade Îlot {unwanted[1]}", "First run"]
    assert later["items"] == ["", "credits", "figures", "legend", "map", "scale", "title"]
    assert {"Sites", "Crues"} <= set(later["printed"])
    text = subprocess.check_output(["pdftotext", later["pdf"], "-"], encoding="utf-8")
    assert text.count("\f") == 1
    assert 1 <= later["bar"] <= 10
    # Once as a label on the map, and once in the legend.
    assert [text.count(f"Îlot {site[1]}") for site in without[1]] == [2, 2, 2]
    for words in (
        "1+1 %] <b> — 300 dwellings on",
        "Homes within reach",
        "Crues",
        "Made with nhlp-geo",
        "km",
    ):
        assert words in " ".join(text.split())
