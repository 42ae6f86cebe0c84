"""What a run would download, told without the network."""

from typing import Any

from nhlp_geo.cli.language import rendered, system_language
from nhlp_geo.inputs.download.preview import preview
from nhlp_geo.locale import tr


def pending_downloads(options: dict[str, Any], roads: str = "download") -> list[dict[str, Any]]:
    """List the option, the label and the rough bytes of each download that the cache lacks.

    `roads` is the command's default. Their cache is not looked at.
    """
    codes = options.get("departements", ())
    needed = ["communes", "prices"] + ["income"] * (
        "demand" not in options or "max_growth" in options
    )
    lacking = [name for name in needed if codes and name not in options]
    lacking += ["moves"] * (options.get("moves") == "download")
    found = preview(codes, lacking, refresh=False) if codes or lacking else None
    pending = [
        (f.what, f.label, f.megabytes) for f in (found.files if found else ()) if not f.cached
    ]
    if "distances" not in options and options.get("roads", roads) == "download":
        size = "main_roads_megabytes" if options.get("main_roads") else "roads_megabytes"
        pending.append(("roads", tr("the roads, from OpenStreetMap"), getattr(found, size, 0)))
    lang = options.get("lang") or system_language()  # labels are messages, not results
    return [
        {"what": what, "label": rendered(label, lang), "bytes": megabytes * 1_000_000 or None}
        for what, label, megabytes in pending
    ]
