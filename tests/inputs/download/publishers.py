"""The publishers' services on loopback, with made-up data in their documented layouts.

Each département is a grid of 3 × 3 communes, numbered 001 to 009. Paris has 20 arrondissements.
"""

import gzip
import io
import json
import re
import threading
import zipfile
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

# The south-west corner of each grid, in degrees.
CORNERS = {"92": (2.15, 48.80), "95": (2.15, 48.90), "75": (2.25, 48.80), "67": (7.70, 48.55)}
SIDE = 0.02


def codes(departement):
    """List the places that have figures: Paris has them by arrondissement."""
    if departement == "75":
        return [str(code) for code in range(75101, 75121)]
    return [f"{departement}{number:03}" for number in range(1, 10)]


def median_income(code):
    return 18_000 + 1_000 * int(code[-2:])


def households(code):
    return 2_000 + 500 * int(code[-2:])


def price(code):
    """Return the median price per m² of a commune's sales, of which there are 5 a year."""
    return 3_000 + 250 * int(code[-2:]) + (1_000 if code[:2] == "92" else 0)


def _commune(code, west, south, width, height):
    east, north = west + width, south + height
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "code": code,
        "nom": f"Commune d'été {code}",
        "population": 2 * households(code),
        "contour": {"type": "Polygon", "coordinates": [ring]},
        "mairie": {"type": "Point", "coordinates": [west + width / 4, south + height / 4]},
    }


def outlines(query):
    departement = query["codeDepartement"][0]
    parts = query.get("type") == ["arrondissement-municipal"]
    if departement not in CORNERS or (parts and departement != "75"):
        return b"[]"
    west, south = CORNERS[departement]
    if departement == "75" and not parts:
        found = [_commune("75056", west, south, 3 * SIDE, 7 * SIDE)]
    else:
        found = [
            _commune(code, west + i % 3 * SIDE, south + i // 3 * SIDE, SIDE, SIDE)
            for i, code in enumerate(codes(departement))
        ]
        del found[-1]["mairie"]
    fields = query.get("fields", ["code,nom"])[0].split(",")
    return json.dumps([{k: v for k, v in c.items() if k in fields} for c in found]).encode()


def filosofi():
    lines = ['"GEO";"GEO_OBJECT";"FILOSOFI_MEASURE";"CONF_STATUS";"TIME_PERIOD";"OBS_VALUE"']
    for code in (code for departement in CORNERS for code in codes(departement)):
        median, scale = median_income(code), "ARM" if code[:2] == "75" else "COM"
        values = {
            "MED_SL": median,
            "NUM_HH": households(code),
            "S_HH_TAX": 50 + int(code[-2:]),
            "D1_SL": median // 2,
            "D9_SL": median * 2,
        }
        for measure, value in values.items():
            status, cell = ("C", "") if (code, measure) == ("95003", "S_HH_TAX") else ("F", value)
            lines.append(f'"{code}";"{scale}";"{measure}";"{status}";2021;{cell}')
        lines.append(f'"{code}";"BV2022";"MED_SL";"F";2021;99999')
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("DS_FILOSOFI_CC_metadata.csv", "COD_VAR;LIB_VAR\nGEO;Géographie\n")
        archive.writestr("DS_FILOSOFI_CC_data.csv", "\n".join(lines) + "\n")
    return packed.getvalue()


def sales(departements, year):
    header = "id_mutation,date_mutation,nature_mutation,valeur_fonciere,code_commune,type_local"
    lines = [header + ",surface_reelle_bati"]
    for code in (code for departement in departements for code in codes(departement)):
        for step in range(-2, 3):
            value = (price(code) + 100 * step) * 50
            lines.append(f"{year}-{len(lines)},{year}-03-01,Vente,{value},{code},Appartement,50")
    return gzip.compress("\n".join([*lines, ""]).encode(), mtime=0)


def moves():
    lines = ["CODGEO;LIBGEO;DCRAN;L_DCRAN;NBFLUX_C23_POP01P"]
    lines += [f"{a};A;{b};B;{int(a[-1]) + 0.5}" for a in codes("92") for b in codes("95")]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("base-flux-mobilite-residentielle-2023.csv", "\n".join(lines) + "\n")
        archive.writestr("meta_base-flux.csv", "COD_VAR;LIB_VAR\nDCRAN;Commune antérieure\n")
    return packed.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        owner = self.server.owner
        owner.requests.append(self.path)
        fault = owner.faults.pop(0) if owner.faults else None
        if fault == "silence":
            owner.closing.wait(5)
            return
        if isinstance(fault, int):
            self._send(fault, b"<html><h1>Error</h1></html>", {"Retry-After": owner.retry_after})
            return
        status, body, headers = self._answer(owner)
        if fault == "cut":
            headers = {"Content-Length": len(body)}
        if fault in ("cut", "half"):
            body = body[: len(body) // 2]
        self._send(status, fault if isinstance(fault, bytes) else body, headers)

    def _answer(self, owner):
        url = urlsplit(self.path)
        if url.path == "/communes":
            return 200, outlines(parse_qs(url.query)), {}
        if url.path == "/filosofi":
            return 200, filosofi(), {}
        if url.path == "/moves":
            return 200, moves(), {}
        if url.path.startswith("/latest/"):
            return 302, b"", {"Location": url.path.replace("/latest/", "/release/")}
        found = re.fullmatch(r"/release/csv/(\d+)/departements/(92|95|75)\.csv\.gz", url.path)
        if found and int(found[1]) in owner.years:
            return 200, sales([found[2]], found[1]), {}
        found = re.fullmatch(r"/release/csv/(\d+)/full\.csv\.gz", url.path)
        if found and int(found[1]) in owner.national_years:
            return 200, sales(["75", "92", "95"], found[1]), {}
        return 404, b"Not found", {}

    def _send(self, status, body, headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


class Publishers:
    """A running server, as a context manager.

    Attributes
    ----------
    urls, environment
        Its addresses, for the argument of `fetch` and as environment variables.
    requests
        The paths asked for.
    years, national_years
        Those that have sales by département, and in one file.
    faults
        What the next requests get, one each: a status, other bytes, "cut" (a broken transfer),
        "half" (a whole transfer of half a file), "silence", or None for the right answer.
    """

    def __init__(self, tls=None):
        self._tls, self.national_years = tls, set()

    def __enter__(self):
        self.requests, self.faults, self.closing = [], [], threading.Event()
        self.retry_after = "0"
        self.years = set(range(date.today().year - 5, date.today().year))
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._thread.start()
        root = f"{'https' if self._tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.urls = {
            "communes": root + "/communes?codeDepartement={dep}&format=json"
            "&fields=code,nom,population,contour,mairie",
            "income": root + "/filosofi",
            "moves": root + "/moves",
            "prices": root + "/latest/csv/{year}/departements/{dep}.csv.gz",
        }
        self.environment = {f"NHLP_GEO_URL_{role.upper()}": url for role, url in self.urls.items()}
        self.environment |= {"no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()
