"""Deciding plot by plot, scenarios and their history, the stress test, fitting and help."""

import json
import math
import re
from pathlib import Path

import pytest

import nhlp_geo as ng
from tests.planning.fitting.region import TRUE, region, simulated
from tests.plots import ranked


def test_why_not_tries_the_plot_without_changing_the_plan_and_offers_to_force_it(qgis, parcels):
    best = ranked(parcels.data, 300, 3)[0]
    spare = next(j for j in range(6) if f"S{j}" not in best[1])
    forced = ranked(parcels.data, 300, 3, allowed=lambda plan: spare in plan)[0]

    def ask(user, folder, site):
        from qgis.PyQt.QtCore import QUrl

        user.start_allocation(folder)
        user.run()
        user.right_click(site, "why")
        user.finish()
        seen = [user.read("summary")["summary"], user.chosen(), len(user.offered("history"))]
        user.find("summary").anchorClicked.emit(QUrl(f"force:{site}"))
        user.finish()
        seen += [user.chosen(), user.read("force/ids")["force/ids"]]
        seen.append(user.right_click(site, "release"))
        user.finish()
        return [*seen, user.chosen(), user.find("force").isHidden()]

    why, unchanged, runs, with_it, listed, menu, released, hidden = qgis(
        ask, parcels.folder, f"S{spare}"
    )
    assert why.strip().startswith(f"Why not Îlot {spare}?")
    assert f"Its capacity in dwellings is {parcels.data[1]['capacity'][spare]}." in why
    cost = why.partition("Homes within reach")[2].partition("%")[0].strip().replace("−", "-")
    assert float(cost) == pytest.approx(100 * (math.exp(forced[0] - best[0]) - 1), abs=0.2)
    assert (unchanged, runs) == (best[1], 1)
    assert (with_it, listed, menu) == (forced[1], f"S{spare}", ["forbid", "release", "why"])
    assert (released, hidden) == (best[1], True)
    assert not list((qgis.profile.home / "temp").glob("**/trial"))


def test_a_decision_that_no_plan_obeys_is_explained_and_not_kept(qgis, parcels):
    def forbid(user, folder):
        user.start_allocation(folder)
        user.fill({"dwellings": "430"})
        user.run()
        user.right_click("S2", "why")
        user.finish()
        why = user.read("summary")["summary"]
        user.right_click("S2", "forbid")
        return why, user.finish(), user.chosen(), user.read("forbid/ids")["forbid/ids"]

    # Without S2, the parcels hold 60 + 60 + 90 + 150 + 40.
    why, message, chosen, forbidden = qgis(forbid, parcels.folder)
    assert "No plan can do without it." in why
    assert "400 dwellings at most" in message
    assert " ".join(message.split()) in " ".join(why.split())
    assert (chosen, forbidden) == (["S2", "S3", "S4"], "")


def test_scenarios_keep_their_own_answers_and_only_one_is_ticked(qgis, parcels):
    (parcels.folder / "quotas.csv").write_text("district,max_dwellings\nN,150\n")

    def work(user, folder):
        def state():
            return [[g.name() for g in user.ticked()], user.read("quotas")["quotas"], user.chosen()]

        user.add(f"{folder}/quotas.csv", "PLH")
        user.start_allocation(folder)
        user.run()
        user.click("duplicate")
        user.name_it("Base")
        user.fill({"quotas": "PLH"})
        user.run()
        seen = [state()]
        user.trigger("rename")
        user.name_it("Quotas")
        user.fill({"scenarios": "Base"})
        seen.append(state())
        user.fill({"scenarios": "Quotas"})
        user.turn_to("pages", 1)
        user.find("history").setCurrentRow(1)
        user.click("go_back")
        seen.append(state())
        history = [entry.partition("\n")[0] for entry in user.offered("history")]
        user.trigger("remove")
        user.click("agree")
        return seen, history, user.groups(), user.offered("scenarios")

    seen, history, groups, scenarios = qgis(work, parcels.folder)
    free, capped = (ranked(parcels.data, 300, 3, limits=q)[0][1] for q in ([], [([0, 2, 4], 150)]))
    assert free != capped
    assert seen == [
        [["nhlp-geo: Base 2"], "PLH", capped],
        [["nhlp-geo: Base"], "", free],
        [["nhlp-geo: Quotas"], "", free],
    ]
    assert history == ["Back to: First run", "Changed: Quotas", "First run"]
    assert (groups, scenarios) == (["nhlp-geo: Base"], ["Base"])


def test_the_stress_test_needs_no_setting_and_reads_as_sentences(qgis, study):
    def test(user, folder):
        user.start_study(folder)
        user.fill({"budget_mode": "budget_per_dwelling", "budget_per_dwelling": "300 000"})
        user.run()
        user.turn_to("pages", 3)
        user.click("stress")
        message = user.finish()
        opened = user.opened_by(lambda: user.click("stress_report"))
        return message, user.read("stress_result")["stress_result"], opened

    message, text, (report,) = qgis(test, study.folder)
    (row,) = json.loads(Path(report).with_name("summary.json").read_bytes())["stress"]
    assert not message
    assert text.startswith("100 draws in which some groups of buyers are larger or smaller.\nBase")
    assert f"At worst it costs €{row['worst_spending'] / 1e6:,.1f}M." in text
    assert f"No plan does better in {row['best']:.0%} of the draws." in text


def test_the_demo_of_plots_can_be_decided_on_at_once_and_says_what_robustness_cost(qgis, tmp_path):
    def try_it(user, folder):
        user.open()
        user.fill({"out": folder})
        user.click("demo")
        user.finish()
        sizes = user.sizes()
        user.right_click(max(sizes, key=sizes.get), "forbid")
        message = user.finish()
        seen = [sizes, user.sizes(), message]
        user.fill({"uncertainty": "demand"})
        user.run()
        return [*seen, user.read("summary")["summary"]]

    first, second, message, robust = qgis(try_it, tmp_path)
    assert not message
    assert sum(first.values()) == pytest.approx(1500) == sum(second.values())
    assert max(first, key=first.get) not in second
    assert "Changed: Guard against" in robust
    assert "Homes within reach\n−" in robust
    assert "of robustness: " in robust


def test_a_fit_is_made_on_its_page_or_in_processing_and_used(qgis, tmp_path):
    communes, km = region()
    simulated(communes, km, TRUE, movers=2000).to_csv(tmp_path / "moves.csv", index=False)
    communes[["code", "geometry"]].to_file(tmp_path / "communes.gpkg")
    income = communes[["code", "households"]].assign(median_income=25_000)
    income.to_csv(tmp_path / "income.csv", index=False)
    communes[["code", "price"]].to_csv(tmp_path / "prices.csv", index=False)

    def fit(user, folder):
        import processing

        files = {name: f"{folder}/{name}.csv" for name in ("income", "prices")}
        layer = user.add(f"{folder}/communes.gpkg", "Communes")
        user.project.write(f"{folder}/p.qgs")
        user.open()
        user.fill({"data_mode": "communes", "communes/layer": "Communes", **files})
        user.fill({"roads_mode": "straight", "max_growth": "5 %", "dwellings": "200"})
        user.turn_to("tabs", 2)
        user.fill({"moves": f"{folder}/moves.csv"})
        message = user.run()
        assert not message, message
        user.click("use_fit")
        user.turn_to("tabs", 0)
        message = user.run()
        assert user.groups(), message
        given = {key.upper(): [file] for key, file in files.items()} | {"COMMUNES": layer}
        given |= {"MOVES": f"{folder}/moves.csv", "OUTPUT_FOLDER": f"{folder}/other"}
        return user.read("printed")["printed"], processing.run("nhlp:fit", given)["FIT"]

    printed, other = qgis(fit, tmp_path)
    decay = ng.read_fit(tmp_path / "nhlp-geo" / "fit" / "fit.json").utility.decay
    assert decay == ng.read_fit(other).utility.decay == pytest.approx(TRUE["decay"], abs=0.25)
    assert f"{decay:.3f}" in printed
    assert ng.read_plan(tmp_path / "nhlp-geo" / "plan").summary["utility"]["decay"] == decay


def test_help_opens_a_page_of_the_plugins_own_with_its_images(qgis):
    def ask(user):
        user.open()
        return user.opened_by(lambda: user.click("help"))

    page = Path(*qgis(ask))
    assert page.is_relative_to(qgis.profile.folder / "python" / "plugins")
    assert page.match("manual/tutorial.html")
    images = re.findall(r'<img [^>]*src="([^"]+)"', page.read_text(encoding="utf-8"))
    assert images
    assert all((page.parent / image).is_file() for image in images)
