"""The zip and the source, against the rules of QGIS's plugin repository, Python 3.9 and Qt 6."""

import ast
import configparser
import gettext
import io
import re
import sys
import zipfile

import nhlp_geo
from nhlp_geo.locale import translate
from qgis_plugin import build
from qgis_plugin.nhlp_geo_qgis import identity, text

TREES = {
    path.relative_to(identity.FOLDER).as_posix(): ast.parse(
        path.read_text(encoding="utf-8"), feature_version=(3, 9)
    )
    for path in identity.FOLDER.rglob("*.py")
}
#: Names that PyQt6 has dropped or moved.
QT5_ONLY = {
    "exec_",
    "print_",
    "QRegExp",
    "QDesktopWidget",
    "QVariant",
    "qApp",
    "QAction",
    "setFilters",
}


def nodes(kind):
    walked = ((name, node) for name, tree in TREES.items() for node in ast.walk(tree))
    return [(name, node) for name, node in walked if isinstance(node, kind)]


def test_the_zip_meets_the_repositorys_rules(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert plugin_zip.stat().st_size < 25e6
    assert all(name.startswith("nhlp_geo_qgis/") for name in files)
    assert not [name for name in files if re.search(r"\.\.|\.pyc|__pycache__|/\.", name)]
    assert {"nhlp_geo_qgis/__init__.py", "nhlp_geo_qgis/LICENSE"} <= set(files)
    parser = configparser.ConfigParser()
    parser.read_string(files["nhlp_geo_qgis/metadata.txt"].decode())
    stated = parser["general"]
    assert all(stated[key] for key in ("name", "description", "about", "author"))
    assert (stated["qgisMinimumVersion"], stated["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert stated["version"] == identity.version() == nhlp_geo.__version__
    assert stated["hasProcessingProvider"] == "yes"
    assert "supportsQt6" not in stated
    assert f"nhlp_geo_qgis/{stated['icon']}" in files

    pure = f"nhlp_geo_qgis/wheel/nhlp_geo-{nhlp_geo.__version__}-py3-none-any.whl"
    with zipfile.ZipFile(io.BytesIO(files.pop(pure))) as wheel:
        files |= {name: wheel.read(name) for name in wheel.namelist()}
    binary = [
        name for name, content in files.items() if b"\0" in content and "/manual/" not in name
    ]
    assert binary == ["nhlp_geo_qgis/locale/fr/LC_MESSAGES/nhlp-geo.mo"]


def test_the_publishers_contacts_go_into_the_metadata():
    contacts = dict.fromkeys(("email", "homepage", "repository", "tracker"), "a%20b")
    parser = configparser.ConfigParser()
    parser.read_string(build.metadata(contacts))
    assert {key: parser["general"][key] for key in contacts} == contacts


def test_it_imports_only_the_standard_library_and_qgis():
    imported = [(n, alias.name) for n, node in nodes(ast.Import) for alias in node.names]
    imported += [(n, node.module) for n, node in nodes(ast.ImportFrom) if not node.level]
    known = sys.stdlib_module_names - {"tomllib"} | {"qgis"}
    assert not [pair for pair in imported if pair[1].partition(".")[0] not in known]


def test_no_command_goes_through_a_shell():
    assert not [name for name, node in nodes(ast.keyword) if node.arg == "shell"]
    assert not [name for name, node in nodes(ast.Attribute) if node.attr in ("system", "popen")]


def test_annotations_are_never_evaluated_which_python_3_9_could_not_do():
    postponed = {name for name, node in nodes(ast.ImportFrom) if node.module == "__future__"}
    assert {name for name, _ in nodes(ast.FunctionDef)} <= postponed


def test_no_name_is_one_that_qt_6_dropped():
    used = {node.attr for _, node in nodes(ast.Attribute)} | {n.name for _, n in nodes(ast.alias)}
    assert not used & QT5_ONLY


def test_every_enum_is_scoped_as_qt_6_demands(qgis):
    def unscoped(user, dotted):
        import qgis.gui
        from qgis.PyQt import QtCore, QtGui, QtNetwork, QtWidgets, QtXml

        modules = (user.core, qgis.gui, QtCore, QtGui, QtNetwork, QtWidgets, QtXml)
        found = []
        for owner, member in dotted:
            owners = [getattr(module, owner) for module in modules if hasattr(module, owner)]
            if owners and not callable(getattr(owners[0], member)):
                found.append(f"{owner}.{member}")
        return found

    # Straight under a class, only methods and enum types are callable. An enum's value is not.
    dotted = {
        (node.value.id, node.attr)
        for _, node in nodes(ast.Attribute)
        if isinstance(node.value, ast.Name) and node.value.id.startswith("Q")
    }
    assert ("Qt", "TextFormat") in dotted
    assert qgis(unscoped, [*dotted, ("Qt", "PlainText")]) == ["Qt.PlainText"]


def test_the_compiled_french_is_the_catalogues_and_holds_the_plugins_sentences_only(monkeypatch):
    compiled = gettext.GNUTranslations(io.BytesIO(build.french()))
    monkeypatch.setattr(text, "_catalogue", compiled)
    calls = [node for _, node in nodes(ast.Call) if getattr(node.func, "id", "") == "tr"]
    said = {call.args[0].value for call in calls}
    assert set(compiled._catalog) == said | {""}
    for english in said:
        blanks = {name: f"{{{name}}}" for name in re.findall(r"{(\w+)}", english)}
        assert text.tr(english, **blanks) == translate(english, "fr")
