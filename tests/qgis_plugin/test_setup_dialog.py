"""What the dialogs and the algorithms do when the engine or its Python is lacking."""

import sys


def test_an_existing_engine_is_checked_named_and_then_used(qgis, tmp_path):
    (tmp_path / "study.toml").write_text("max_sites = 7")

    def name_it(user, study, python):
        import os
        import sys
        from pathlib import Path
        from unittest import mock

        with mock.patch.dict(os.environ, NHLP_GEO_PYTHON=""):
            user.open()
            user.dialog.open_study(Path(study))
            said = []
            for name in ("/usr/bin/qgis", sys.executable, python):
                user.fill({"python": name})
                user.click("use")
                said.append(user.finish())
            user.finish()
        return said, user.read("max_sites"), user.core.QgsSettings().value("nhlp_geo/python")

    said, form, named = qgis(name_it, tmp_path / "study.toml", sys.executable)
    assert said[0].startswith("/usr/bin/qgis is not a Python interpreter.")
    assert said[1].startswith("nhlp-geo does not run in /usr/bin/python3.")
    assert (form, named) == ({"max_sites": "7"}, sys.executable)


def test_with_no_python_the_dialog_offers_uv_and_then_a_way_out(qgis):
    def set_up(user):
        import os
        from unittest import mock

        from nhlp_geo_qgis.engine import interpreters

        user.open()
        user.click("engine")
        offered = [user.find("download").isVisible()]
        with (
            mock.patch.object(interpreters, "candidates", list),
            mock.patch.dict(os.environ, PATH=user.temporary),
        ):
            user.click("install")
            said = [user.finish()]
            offered.append(user.find("download").isVisible())
            user.click("download")
            said.append(user.finish())
        return offered, said

    offered, said = qgis(set_up)
    assert offered == [False, True]
    assert "The plugin can download one with uv" in said[0]
    assert "Install Python 3.12 yourself" in said[1]


def test_an_algorithm_with_no_engine_says_how_to_get_one(qgis, tmp_path):
    def run(user, folder):
        import os
        from unittest import mock

        import processing

        feedback = user.core.QgsProcessingFeedback()
        with mock.patch.dict(os.environ, NHLP_GEO_PYTHON=""):
            try:
                given = {"PLAN": folder, "OUTPUT": "TEMPORARY_OUTPUT"}
                processing.run("nhlp:stresstest", given, feedback=feedback)
            except user.core.QgsProcessingException as error:
                return f"{error} {feedback.textLog()}"

    assert "Open Plugins > nhlp-geo > Engine, or set NHLP_GEO_PYTHON" in qgis(run, tmp_path)
