"""A Folium map that carries its own copy of Leaflet, and our scripts."""

import base64
import json
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element

#: In the order in which they run. They share one scope, in which `map` and `data` are given.
_SCRIPTS = ("text", "state", "themes", "layers", "symbols", "legend", "panel", "start")


class PlanMap(folium.Map):
    """A map with no link to a CDN, drawn by our scripts from `data`."""

    # Folium's icon font is fetched from a CDN.
    glyphicons_css = ""

    def __init__(self, data: Mapping[str, Any], *, title: str) -> None:
        (south, west), (north, east) = self._bounds = data["bounds"]
        super().__init__(
            location=((south + north) / 2, (west + east) / 2),
            tiles=None,
            zoom_control=False,
            font_size="13px",
            zoom_snap=0.1,
            maxZoom=19,
        )
        self.default_js, self.default_css = [], []
        self._title = title
        self.add_child(_Drawing(data))

    def render(self, **kwargs: Any) -> Any:
        """Put Leaflet first in the page's head, so that plugins find it."""
        page: Any = self.get_root()
        page.header.add_child(_Verbatim(_head()), name="leaflet")
        if not page.title:
            page.header.add_child(_Verbatim(f"<title>{self._title}</title>"), name="title")
        return super().render(**kwargs)  # type: ignore[no-untyped-call,unused-ignore]

    def _get_self_bounds(self) -> list[list[float | None]]:
        return [list(corner) for corner in self._bounds]


class _Verbatim(Element):  # type: ignore[misc,unused-ignore]
    """Text that reaches the page as it is. Folium would read it as a template, twice."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **_: Any) -> str:
        return self._text


class _Drawing(Element):  # type: ignore[misc,unused-ignore]
    """Our scripts, which run once the map exists and before the user's layers are added."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        super().__init__()
        # With "<" escaped, no name can close the script or open a comment.
        self._json = json.dumps(data, allow_nan=False, separators=(",", ":"))
        self._json = self._json.replace("<", "\\u003c")

    def render(self, **_: Any) -> str:
        page: Any = self.get_root()
        owner: Any = self._parent
        code = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
        call = f'((map, data) => {{\n"use strict";\n{code}}})({owner.get_name()}, {self._json});'
        page.script.add_child(_Verbatim(call), name=self.get_name())
        return ""


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


@cache
def _head() -> str:
    leaflet = files("js_lib_leaflet") / "static" / "js_lib_leaflet"

    def image(name: str) -> str:
        encoded = base64.b64encode((leaflet / "images" / name).read_bytes()).decode("ascii")
        return f"data:image/png;base64,{encoded}"

    style = (leaflet / "leaflet.css").read_text(encoding="utf-8")
    style = re.sub(r"url\(images/([\w.-]+)\)", lambda found: f"url({image(found[1])})", style)
    script = (leaflet / "leaflet.js").read_text(encoding="utf-8")
    script = re.sub(r"//# sourceMappingURL=\S+", "", script)
    pin = {
        "iconUrl": image("marker-icon.png"),
        "iconRetinaUrl": image("marker-icon-2x.png"),
        "shadowUrl": image("marker-shadow.png"),
    }
    return (
        f"<style>{style}\n{_asset('page.css')}\n{_asset('map.css')}</style>\n"
        f"<script>{script}</script>\n"
        f"<script>L.Icon.Default.mergeOptions({json.dumps(pin)});\n{_asset('folium.js')}</script>"
    )
