"""A real QGIS window in a profile of its own, and a way to run a test's steps inside it."""

import inspect
import json
import os
import signal
import subprocess
import sys
import textwrap
import time
import zipfile
from pathlib import Path

PLUGIN = "nhlp_geo_qgis"


class Profile:
    """A new QGIS profile, whose path holds a space and an accent."""

    def __init__(self, root, locale="en_US"):
        self.home = root / "Zoé Martin"
        self.folder = self.home / "profiles" / "default"
        self._settings = self.folder / "QGIS" / "QGIS3.ini"
        self._settings.parent.mkdir(parents=True)
        (self.home / "temp").mkdir()
        (self.home / "run").mkdir(mode=0o700)
        self._settings.write_text(
            f"[locale]\noverrideFlag=true\nuserLocale={locale}\n"
            "[qgis]\ncheckVersion=false\nshowTips=false\n"
            # Without this, the welcome page fetches its news.
            "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
            "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
            "[plugin-manager]\nautomatically-check-for-updates=false\n"
            "[PythonPlugins]\nprocessing=true\ndb_manager=false\nMetaSearch=false\n",
            encoding="utf-8",
        )

    def unpack(self, plugin_zip):
        """Install and enable the plugin without opening QGIS."""
        with zipfile.ZipFile(plugin_zip) as archive:
            archive.extractall(self.folder / "python" / "plugins")
        with self._settings.open("a", encoding="utf-8") as settings:
            settings.write(f"{PLUGIN}=true\n")

    def environment(self, **more):
        """Return the variables with which a QGIS program uses this profile."""
        unwanted = ("PYTHON", "VIRTUAL_ENV", "NHLP_GEO_PYTHON")
        kept = {key: value for key, value in os.environ.items() if not key.startswith(unwanted)}
        return kept | {
            # QGIS takes the library of the first python3 on the path, which must be its own.
            "PATH": os.pathsep.join(["/usr/bin", "/bin", str(Path(sys.base_prefix, "bin"))]),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.home),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(self.home / "run"),
            "XDG_DATA_HOME": str(self.home / "local"),
            "TMPDIR": str(self.home / "temp"),
            "LC_ALL": "C.UTF-8",
            **more,
        }


class Desktop:
    """QGIS on a virtual screen, running `user.py`, which takes its orders from a folder."""

    def __init__(self, profile, **variables):
        self.profile = profile
        self._mailbox = profile.home / "mailbox"
        self._mailbox.mkdir(exist_ok=True)
        self._log = profile.home / "qgis.log"
        script = Path(__file__).with_name("user.py")
        with self._log.open("wb") as log:
            self._screen = subprocess.Popen(
                ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1366x768x24"],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
            display = f":{self._screen.stdout.readline().strip()}"
            variables |= {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
            self._process = subprocess.Popen(
                ["qgis", "--nologo", "--noversioncheck", "--code", script],
                env=profile.environment(TEST_MAILBOX=str(self._mailbox), **variables),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def __call__(self, steps, *arguments, timeout=240):
        """Run `steps(user, *arguments)` in QGIS, from its source. JSON goes in and comes out."""
        source = "from __future__ import annotations\n" + textwrap.dedent(inspect.getsource(steps))
        order = {"source": source, "name": steps.__name__, "arguments": arguments}
        (self._mailbox / "draft").write_text(json.dumps(order, default=str))
        (self._mailbox / "draft").replace(self._mailbox / "order")
        answer, deadline = self._mailbox / "answer", time.monotonic() + timeout
        while not answer.exists():
            alive = self._process.poll() is None and time.monotonic() < deadline
            assert alive, f"QGIS crashed or hangs:\n{self._log.read_text(errors='replace')}"
            time.sleep(0.02)
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert not reply["errors"], "\n".join(reply["errors"])
        return reply["value"]

    def quit(self):
        """Close QGIS as a user does, and wait until it has gone."""

        def leave(user):
            from qgis.PyQt.QtCore import QTimer

            QTimer.singleShot(100, user.iface.actionExit().trigger)

        self(leave)
        return self._process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._screen.terminate()
        self._screen.communicate()
