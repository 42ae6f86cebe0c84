"""QGIS in an office: its proxy and its authorities reach pip and the engine."""

import sys

import pytest

from qgis_plugin.nhlp_geo_qgis.engine import processes
from qgis_plugin.nhlp_geo_qgis.identity import version
from tests.qgis_plugin.office import Office, quick_python, small_engine

DOWNLOAD = """
import sys
from nhlp_geo.inputs.download.session import open_session
print(open_session().get(sys.argv[1]).status_code)
"""


@pytest.fixture
def office(tmp_path_factory):
    with Office(tmp_path_factory.mktemp("office")) as running:
        yield running


def test_an_old_engine_is_updated_behind_a_proxy_with_its_own_authority(qgis, office, tmp_path):
    def update(user, variables, wheel, port, authority):
        import os
        import shutil
        from pathlib import Path
        from unittest import mock

        from nhlp_geo_qgis import settings
        from qgis.PyQt.QtNetwork import QNetworkProxy, QSslCertificate

        old = Path(user.core.QgsApplication.qgisSettingsDirPath(), "nhlp_geo")
        (old / "engine-1/lib/python3.11/site-packages/nhlp_geo-0.0.9.dist-info").mkdir(parents=True)
        (old / "engine-1/bin/python").mkdir(parents=True)
        (old / "engine.json").write_text('{"folder": "engine-1", "wheel": "another"}')
        network = user.core.QgsNetworkAccessManager.instance()
        before = QNetworkProxy(network.fallbackProxy())
        kind = QNetworkProxy.ProxyType.HttpProxy
        trust = user.core.QgsApplication.authManager()
        (certificate,) = QSslCertificate.fromData(authority.encode())

        def change(how):
            assert how(certificate)
            trust.rebuildCaCertsCache()
            trust.rebuildTrustedCaCertsCache()

        network.setFallbackProxyAndExcludes(
            QNetworkProxy(kind, "127.0.0.1", port, "anne", "sesame"), [], []
        )
        try:
            with (
                mock.patch.dict(os.environ, variables, clear=True),
                mock.patch.object(settings, "bundled_wheel", return_value=Path(wheel)),
            ):
                user.open()
                user.click("engine")
                seen = [user.find("install").text(), user.find("state").text()]
                user.click("install")
                seen += [user.finish(), user.find("download").isVisible(), old.exists()]
                change(trust.storeCertAuthority)
                user.click("install")
                user.finish()
                engine = settings.engine()
                log = settings.installation().log.read_text()
                return [*seen, old.exists()], str(engine.python), engine.variables, log
        finally:
            network.setFallbackProxyAndExcludes(before, [], [])
            change(trust.removeCertAuthority)
            shutil.rmtree(settings.installation().home)

    quick_python(tmp_path / "bin" / "python3")
    local = tmp_path / "données locales"
    variables = {**office.environment, "PATH": tmp_path / "bin", "XDG_DATA_HOME": local}
    needy = small_engine(tmp_path, "Requires-Dist: tiny\n")
    seen, python, variables, log = qgis(
        update, variables, needy, office.proxy.server_port, office.authority.read_text()
    )
    button, state, refusal, *offers_python_then_keeps_old = seen
    assert button == "Update the engine"
    assert "its engine (version 0.0.9) must be too" in state
    assert "certificate is not trusted" in refusal
    assert offers_python_then_keeps_old == [False, True, False]
    assert python.startswith(str(local))
    assert f"Successfully installed nhlp-geo-{version()} tiny-1.0" in log
    assert "sesame" not in log

    office.proxy.asked.clear()
    answer = processes.run(
        [sys.executable, "-c", DOWNLOAD, office.url],
        folder=tmp_path,
        variables=variables,
        cancelled=lambda: False,
    )
    assert answer.output == "200"
    assert office.proxy.asked == [office.url.removeprefix("https://")]


def test_which_proxy_is_handed_on_with_its_login_and_exceptions(qgis):
    def variables(user):
        import os
        from unittest import mock

        from nhlp_geo_qgis import network, settings
        from qgis.PyQt.QtNetwork import QNetworkProxy

        manager = user.core.QgsNetworkAccessManager.instance()
        before, kinds = QNetworkProxy(manager.fallbackProxy()), QNetworkProxy.ProxyType
        scripted = mock.Mock()
        scripted.systemProxyForQuery.return_value = [QNetworkProxy(kinds.HttpProxy, "::1", 8080)]

        def given(kind, host, **environment):
            direct = ["http://intranet.example/wms", "", "*.mairie.example", "10.0.0.1:8080"]
            proxy = QNetworkProxy(kind, host, 3128, "zoé", "a@b")
            manager.setFallbackProxyAndExcludes(proxy, ["https://old.example"], direct)
            with (
                mock.patch.dict(os.environ, environment),
                mock.patch.object(network, "QNetworkProxyFactory", scripted),
            ):
                found = settings.engine().variables
                return {name: found[name] for name in found if "PROXY" in name.upper()}

        try:
            with mock.patch.dict(os.environ):
                for name in [name for name in os.environ if name.upper().endswith("_PROXY")]:
                    del os.environ[name]
                return [
                    given(kinds.HttpProxy, "127.0.0.1", no_proxy="mine.example"),
                    given(kinds.DefaultProxy, ""),
                    given(kinds.HttpProxy, "127.0.0.1", https_proxy="http://127.0.0.1:1"),
                    given(kinds.Socks5Proxy, "127.0.0.1"),
                ]
        finally:
            manager.setFallbackProxyAndExcludes(before, [], [])

    stated, scripted, *others = qgis(variables)
    assert stated["HTTPS_PROXY"] == stated["HTTP_PROXY"] == "http://zo%C3%A9:a%40b@127.0.0.1:3128"
    assert stated["NO_PROXY"] == stated["no_proxy"]
    assert stated["NO_PROXY"].split(",")[2:] == [
        "mine.example", "intranet.example", "mairie.example", "10.0.0.1", "old.example",
    ]  # fmt: skip
    assert scripted["HTTPS_PROXY"] == "http://zo%C3%A9:a%40b@[::1]:8080"
    assert others == [{}, {}]
