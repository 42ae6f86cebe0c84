"""Runs inside QGIS: what a user can do and see there, for the steps that `desktop.py` sends."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.core
import qgis.gui
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsExpressionContextUtils,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QLabel,
    QLineEdit,
    QListWidget,
    QRadioButton,
    QSpinBox,
    QWidget,
)

#: Controls that hold a list of layers, beside a button.
LISTS = ("layer", "exclude", "quotas")


class Browser(QObject):
    def __init__(self):
        super().__init__()
        self.opened = []

    @pyqtSlot(QUrl)
    def show(self, url):
        self.opened.append(url.toLocalFile())


class User:
    core = qgis.core
    utils = qgis.utils
    iface = qgis.utils.iface
    window = qgis.utils.iface.mainWindow()
    project = QgsProject.instance()
    temporary = os.environ["TMPDIR"]

    def pause(self, seconds=0.02):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait(self, until, seconds=120):
        deadline = time.monotonic() + seconds
        while not until():
            assert time.monotonic() < deadline, f"Waited in vain. The dialog says: {self.message}"
            self.pause(0.1)

    def install(self, plugin_zip):
        """Do as Plugins > Install from ZIP."""
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(plugin_zip)

    def reset(self):
        """Start on an empty project. The engine that is waiting stays."""
        if "nhlp_geo_qgis" not in qgis.utils.plugins:
            qgis.utils.loadPlugin("nhlp_geo_qgis")
            assert qgis.utils.startPlugin("nhlp_geo_qgis")
        for dialog in self.window.findChildren(QDialog):
            if dialog.objectName().startswith("nhlp"):
                dialog.done(0)
        self.project.clear()
        qgis.core.QgsSettings().remove("nhlp_geo")
        if self.dock:
            self.finish()
            self.dock.hide()
            self.turn_to("tabs", 0)

    def open_project(self, path, study):
        """Open a project that holds this text as its study."""
        other = QgsProject()
        other.writeEntry("nhlp_geo", "study", study)
        assert other.write(path)
        assert self.project.read(path)

    def hide_panel(self, name):
        self.window.findChild(QWidget, name).hide()

    def turn_to(self, tabs, page):
        self.find(tabs).setCurrentIndex(page)
        self.pause()

    def add(self, source, name, provider="ogr"):
        layer = QgsVectorLayer(source, name, provider)
        assert layer.isValid(), source
        return self.project.addMapLayer(layer)

    def open(self):
        """Press the toolbar button."""
        actions = self.iface.pluginToolBar().actions()
        next(each for each in actions if each.objectName() == "nhlp_geo_locate").trigger()
        self.pause()

    def start_study(self, folder):
        """Load the layers of the `study` fixture, and put the paper's question on them."""
        self.add(f"{folder}/demand.gpkg", "Ménages")
        self.add(f"{folder}/sites.gpkg", "Terrains")
        self.open()
        self.fill({"model": 1, "demand/layer": "Ménages", "sites/layer": "Terrains"})
        self.fill({"roads_mode": "table", "max_sites": 2, "out": f"{folder}/plan"})
        self.fill({"distances": f"{folder}/distances.csv", "utility_mode": "zscore"})

    def start_allocation(self, folder):
        """Load the layers of the `parcels` fixture, and ask for 300 dwellings on 3 of them."""
        self.add(f"{folder}/demand.gpkg", "Ménages")
        self.add(f"{folder}/floods.gpkg", "Crues")
        self.add(f"{folder}/parcels.gpkg", "Parcelles")
        assert self.project.write(f"{folder}/étude.qgz")
        self.open()
        self.fill({"demand/layer": "Ménages", "sites/layer": "Parcelles", "roads_mode": "straight"})
        self.fill({"density": "50", "exclude": ["Crues"], "dwellings": "300", "max_sites": "3"})
        self.fill({"decay": "2", "price_sensitivity": "0,3"})

    @property
    def dialog(self):
        """The plugin's foremost dialog."""
        windows = {each.objectName(): each for each in QApplication.topLevelWidgets()}
        above = (windows.get(f"nhlp_geo_{name}") for name in ("question", "name", "setup"))
        return next((w for w in above if w and w.isVisible()), windows.get("nhlp_geo_dialog"))

    @property
    def dock(self):
        direct = Qt.FindChildOption.FindDirectChildrenOnly
        return self.window.findChild(QWidget, "nhlp_geo_dock", direct)

    def find(self, path):
        """Return a control of the dialog or the dock, by its name or by "picker/name".

        Of several, it is one that is in view, or else the first of those whose row applies.
        """
        found = [dialog := self.dialog, self.dock]
        for name in path.split("/"):
            found = [w for each in found for w in each.findChildren(QWidget, name)]
        found = [w for w in found if w.window() in (dialog, self.window)]
        if dialog.objectName() == "nhlp_geo_setup":
            return found[0]
        control = min(found, key=lambda w: (not w.isVisible(), w.isHidden()))
        return control.findChild(QWidget, "list") if name in LISTS else control

    def fill(self, values):
        """Set controls: a list by its value or its text, and ticks by their texts."""
        for path, value in values.items():
            control = self.find(path)
            assert not control.isHidden(), f"{path} is hidden"
            if isinstance(control, QListWidget):
                items = {item.text(): item for item in map(control.item, range(control.count()))}
                assert set(value) <= set(items), f"{path} offers {list(items)}"
                for text, item in items.items():
                    states = Qt.CheckState
                    item.setCheckState(states.Checked if text in value else states.Unchecked)
            elif isinstance(control, QComboBox) and control.isEditable():
                control.setEditText(value)
            elif isinstance(control, QComboBox):
                index = max(control.findData(value), control.findText(value))
                assert index >= 0, f"{path} does not offer {value}"
                control.setCurrentIndex(index)
                control.activated.emit(index)
            elif path == "model":
                control.findChildren(QRadioButton)[value].click()
            elif isinstance(control, QCheckBox):
                if control.isChecked() != value:
                    control.click()
            else:
                setters = {QSpinBox: "setValue", QLineEdit: "setText"}
                setter = next((s for k, s in setters.items() if isinstance(control, k)), None)
                getattr(control, setter or "setFilePath")(value)

    def offered(self, path):
        """Return the entries of a list."""
        model = self.find(path).model()
        return [model.index(place, 0).data() for place in range(model.rowCount())]

    def marked(self):
        """Return the labels of the rows that the dialog points at."""
        labels = self.dialog.findChildren(QLabel)
        return [each.text() for each in labels if "font-weight: bold" in each.styleSheet()]

    def name_it(self, name):
        self.dialog.setTextValue(name)
        self.dialog.accept()
        self.pause()

    def trigger(self, name):
        """Choose an entry of one of the dock's menus."""
        self.dock.findChild(QAction, name).trigger()
        self.pause()

    def right_click(self, site, choice=None, look=lambda: None):
        """Right-click a plot on the map. Choose an entry of the menu, and return them all."""
        canvas, layer = self.iface.mapCanvas(), self.result()["Sites"]
        shape = next(each for each in layer.getFeatures() if each["id"] == site).geometry()
        point = canvas.mapSettings().layerToMapCoordinates(layer, shape.pointOnSurface().asPoint())
        place, entries = canvas.getCoordinateTransform().transform(point).toQPointF().toPoint(), []

        def choose():
            if (menu := QApplication.activePopupWidget()) is None:
                return
            watch.stop()
            actions = {each.objectName(): each for each in menu.actions() if each.objectName()}
            entries.extend(actions)
            look()
            menu.close()
            if choice:
                actions[choice].trigger()

        self.iface.actionPan().trigger()
        watch = QTimer(interval=50, timeout=choose)
        watch.start()
        # On a busy screen with no window manager, a click may open no menu.
        for _ in range(3):
            if watch.isActive():
                QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton, pos=place)
        opened = not watch.isActive()
        watch.stop()
        assert opened, "no menu opened"
        return entries

    def opened_by(self, action):
        """Return the files that an action hands to the system."""
        browser = Browser()
        QDesktopServices.setUrlHandler("file", browser, "show")
        try:
            action()
        finally:
            QDesktopServices.unsetUrlHandler("file")
        return browser.opened

    def read(self, *paths):
        """Return what some controls show."""
        getters = ("currentText", "isChecked", "filePath", "toPlainText", "text")
        controls = {path: self.find(path) for path in paths}
        return {
            path: next(getattr(control, name) for name in getters if hasattr(control, name))()
            for path, control in controls.items()
        }

    def await_text(self, path, part):
        """Wait until a control shows some words, which the engine supplies, and return its text."""
        self.wait(lambda: part in self.read(path)[path])
        return self.read(path)[path]

    def await_fields(self):
        """Wait until the engine has said how it reads both layers, and so has no more to do."""
        for picker in ("demand", "sites"):
            self.await_text(f"{picker}/field_id", "id")

    def click(self, name):
        button = self.find(name)
        assert button.isVisible(), f"{name} is hidden"
        assert button.isEnabled(), f"{name} is disabled"
        button.click()
        self.pause()

    @property
    def message(self):
        return self.find("message").text()

    def finish(self):
        """Wait until the dialog has nothing under way, and return its message."""
        self.wait(lambda: self.find("progress").isHidden(), seconds=900)
        self.pause()
        return self.message

    def run(self):
        self.open()
        self.click("run")
        return self.finish()

    def groups(self):
        return [group.name() for group in self.project.layerTreeRoot().findGroups()]

    def ticked(self):
        groups = self.project.layerTreeRoot().findGroups()
        return [group for group in groups if group.itemVisibilityChecked()]

    def result(self):
        """Return the layers of the one group that is ticked, by name, from the top."""
        (group,) = self.ticked()
        return {node.name(): node.layer() for node in group.findLayers()}

    def chosen(self, layer=None):
        layer = layer or next(iter(self.result().values()))
        return sorted(site["id"] for site in layer.getFeatures() if site["selected"])

    def sizes(self):
        """Return the dwellings of each plot of the plan on the map."""
        sites = self.result()["Sites"].getFeatures()
        return {site["id"]: site["dwellings"] for site in sites if site["selected"]}

    def drawn(self, layer):
        """Return, for each feature drawn, its attributes and its symbol's colour and size."""
        context = QgsRenderContext.fromMapSettings(self.iface.mapCanvas().mapSettings())
        scope = context.expressionContext()
        scope.appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
        renderer, drawn = layer.renderer().clone(), []
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            scope.setFeature(feature)
            for symbol in renderer.symbolsForFeature(feature, context):
                painter = (symbol.symbolLayer(0).subSymbol() or symbol).symbolLayer(0)
                computed = painter.dataDefinedProperties()
                sizes = [computed.value(key, scope) for key in computed.propertyKeys()]
                values = [None if value == qgis.core.NULL else value for value in feature]
                row = dict(zip(layer.fields().names(), values, strict=True))
                drawn.append(
                    row | {"colour": painter.color().name(), "size": max(sizes, default=0)}
                )
        renderer.stopRender(context)
        return drawn

    def legend(self, layer):
        return [item.label() for item in layer.renderer().legendSymbolItems()]

    def actions(self):
        names = [action.objectName() for action in self.window.findChildren(QAction)]
        return sorted(name for name in names if name.startswith("nhlp"))

    def engines(self):
        """Return the ids of the engine processes that this QGIS has started."""
        found = []
        for status in Path("/proc").glob("[0-9]*/status"):
            try:
                ours = f"PPid:\t{os.getpid()}\n" in status.read_text()
                if ours and b"nhlp_geo" in status.with_name("cmdline").read_bytes():
                    found.append(int(status.parent.name))
            except OSError:
                continue
        return found


def serve():
    order = mailbox / "order"
    if not order.exists():
        return
    asked, value, names = json.loads(order.read_text()), None, {}
    order.unlink()
    try:
        exec(compile(asked["source"], asked["name"], "exec"), names)
        value = names[asked["name"]](User(), *asked["arguments"])
    except Exception:  # noqa: BLE001
        errors.append(traceback.format_exc())
    (mailbox / "reply").write_text(json.dumps({"value": value, "errors": errors}, default=str))
    (mailbox / "reply").replace(mailbox / "answer")
    errors.clear()


def record(kind, error, trace, *_, **__):
    """Fail the test on any Python error, where QGIS would show a window."""
    errors.append("".join(traceback.format_exception(kind, error, trace)))


mailbox, errors = Path(os.environ["TEST_MAILBOX"]), []
sys.excepthook = qgis.utils.showException = record
timer = QTimer(interval=20, timeout=serve)
timer.start()
