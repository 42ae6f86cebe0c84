"""A French QGIS on an English system: the engine follows QGIS, and names options as it does."""

import pytest

from tests.qgis_plugin.desktop import Desktop, Profile


@pytest.fixture(scope="module")
def french(plugin_zip, variables, tmp_path_factory):
    profile = Profile(tmp_path_factory.mktemp("french"), "fr_FR")
    profile.unpack(plugin_zip)
    with Desktop(profile, **variables, LANGUAGE="en") as desktop:
        yield desktop


def test_the_dialog_gives_errors_and_warnings_in_french_with_its_own_labels(french, study):
    study.sites.assign(**{"Nb logements": 40}).to_file(study.folder / "sites.gpkg")

    def err(user, folder):
        user.start_study(folder)
        user.fill({"budget_mode": "budget"})
        user.fill({"budget": "beaucoup"})
        return user.run(), user.await_text("sites/remarks", "Nb logements")

    error, warning = (" ".join(text.split()) for text in french(err, study.folder))
    assert error.startswith("« Total (€) » : ")
    assert "nombre" in error
    assert "ne sont PAS utilisées" in warning
    assert "« Sites : Logements au plus » = Nb logements" in warning
    assert "--" not in error + warning


def test_processing_gives_progress_and_errors_in_french_with_its_own_labels(french, study):
    def err(user, folder):
        import processing

        steps = []

        class Feedback(user.core.QgsProcessingFeedback):
            def setProgressText(self, text):  # noqa: N802
                steps.append(text)

        given = {"DEMAND": f"{folder}/demand.gpkg", "SITES": f"{folder}/sites.gpkg"}
        given |= {"DWELLING_AREA": 0, "WITHOUT_ROADS": 1, "OUTPUT_SITES": "TEMPORARY_OUTPUT"}
        try:
            processing.run("nhlp:locate", given, feedback=Feedback())
        except user.core.QgsProcessingException as error:
            return str(error), steps

    error, steps = french(err, study.folder)
    assert " ".join(error.split()).startswith("« Surface d’un logement (m²) » doit")
    assert "Préparation" in steps[-1]


def test_help_opens_the_french_tutorial(french):
    def ask(user):
        user.open()
        return user.opened_by(lambda: user.click("help"))

    (page,) = french(ask)
    assert page.endswith("/manual/fr/tutorial.html")
