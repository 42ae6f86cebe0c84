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
from qgis.PyQt.QtCore import QEvent, QEventLoop, QTimer
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QComboBox,
    QDialog,
    QLineEdit,
    QSpinBox,
    QWidget,
)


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

    def wait(self, until, seconds=200):
        deadline = time.monotonic() + seconds
        while not until():
            assert time.monotonic() < deadline, f"Waited in vain. The dialog says: {self.message}"
            self.pause()

    def install(self, plugin_zip):
        """Do as Plugins > Install from ZIP."""
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(plugin_zip)

    def reload(self, *, forget=True):
        """Start the plugin afresh, by default with an empty project and no settings."""
        qgis.utils.unloadPlugin("nhlp_geo_qgis")
        self.pause()
        if forget:
            self.project.clear()
            qgis.core.QgsSettings().remove("nhlp_geo")
        qgis.utils.loadPlugin("nhlp_geo_qgis")
        assert qgis.utils.startPlugin("nhlp_geo_qgis")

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
        """Load the layers of the `study` fixture, and fill in the dialog for them."""
        self.add(f"{folder}/demand.gpkg", "Ménages")
        self.add(f"{folder}/sites.gpkg", "Terrains")
        self.open()
        self.fill({"demand/layer": "Ménages", "sites/layer": "Terrains"})
        self.fill({"roads_mode": "table", "max_sites": 2, "out": f"{folder}/plan"})
        self.fill({"distances": f"{folder}/distances.csv"})

    @property
    def dialog(self):
        """The plugin's foremost dialog."""
        setup = self.window.findChild(QDialog, "nhlp_geo_setup")
        is_up = setup is not None and setup.isVisible()
        return setup if is_up else self.window.findChild(QDialog, "nhlp_geo_dialog")

    def find(self, path):
        """Return a control by its name, or by "picker/name"."""
        found = top = self.dialog
        for name in path.split("/"):
            found = next(w for w in found.findChildren(QWidget, name) if w.window() is top)
        return found

    def fill(self, values):
        """Set controls: a list by its value or its text."""
        for path, value in values.items():
            control = self.find(path)
            assert not control.isHidden(), f"{path} is hidden"
            if isinstance(control, QComboBox):
                index = max(control.findData(value), control.findText(value))
                if isinstance(control, qgis.gui.QgsMapLayerComboBox):
                    (layer,) = self.project.mapLayersByName(value)
                    index = [control.layer(i) for i in range(control.count())].index(layer)
                assert index >= 0, f"{path} does not offer {value}"
                control.setCurrentIndex(index)
                control.activated.emit(index)
            else:
                setters = {QCheckBox: "setChecked", QSpinBox: "setValue", QLineEdit: "setText"}
                setter = next((s for k, s in setters.items() if isinstance(control, k)), None)
                getattr(control, setter or "setFilePath")(value)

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

    @property
    def message(self):
        return self.find("message").text()

    def finish(self):
        """Wait until the dialog has nothing under way, and return its message."""
        self.wait(lambda: self.find("progress").isHidden(), seconds=900)
        self.pause()
        return self.message

    def run(self):
        self.click("run")
        return self.finish()

    def groups(self):
        return [group.name() for group in self.project.layerTreeRoot().findGroups()]

    def result(self, index=0):
        """Return the layers of a group by name, from the top."""
        group = self.project.layerTreeRoot().findGroups()[index]
        return {node.name(): node.layer() for node in group.findLayers()}

    def chosen(self, layer=None):
        layer = layer or next(iter(self.result().values()))
        return sorted(site["id"] for site in layer.getFeatures() if site["selected"])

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
