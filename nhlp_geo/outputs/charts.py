"""The charts of a sweep."""

import io
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nhlp_geo.locale import tr
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.tables.tabular import TableWriter, gamma_text, is_robust
from nhlp_geo.outputs.wording import PERCENT, Wording, is_number

#: What a sweep may vary, and the title of its chart.
_PARAMETERS = {
    "budget": tr("What more money buys"),
    "max_sites": tr("What one more site buys"),
    "dwellings": tr("What more dwellings buy"),
    "gamma": tr("What caution costs"),
}
_MARKERS = "osD^vP"
_MOST_SITES = 15
_PANEL = (4.8, 4.1)


class _Chart(Figure):
    """A figure that shows itself in a notebook without being registered with pyplot."""

    def _repr_png_(self) -> bytes:
        return _image(self, "png")


def sweep_figure(sweep: pd.DataFrame, site_frequency: pd.DataFrame, *, lang: str = "en") -> Figure:
    """Chart the score against each limit that varies, the price of robustness, and the sites.

    A hollow marker is a plan that is not proved best, and a cross a case with no plan.
    """
    writer = TableWriter(Wording(lang)).for_sweep(sweep)
    along = _charted(sweep)
    panels = len(along) + (not site_frequency.empty)
    columns, rows = min(panels, 2), (panels + 1) // 2
    figure = _Chart(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
    # Each panel has a layout of its own, so that long site names squeeze no other.
    cells = figure.subfigures(rows, columns, squeeze=False).ravel()
    for cell, parameter in zip(cells, along, strict=False):
        _trade_off(cell.add_subplot(), sweep, parameter, writer)
    if not site_frequency.empty:
        _frequency(cells[panels - 1].add_subplot(), site_frequency, writer.say)
    return figure


def trade_off_images(sweep: pd.DataFrame, writer: TableWriter) -> Iterator[tuple[str, bytes]]:
    """Yield the title of each trade-off, and its chart in SVG."""
    for parameter in _charted(sweep):
        figure = Figure(figsize=_PANEL, layout="constrained")
        _trade_off(figure.add_subplot(), sweep, parameter, writer)
        yield writer.say(_PARAMETERS[parameter]), _image(figure, "svg")


def _image(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind)
    return image.getvalue()


def _varies(sweep: pd.DataFrame, parameter: str) -> bool:
    return parameter in sweep and bool(sweep[parameter].nunique(dropna=False) > 1)


def _charted(sweep: pd.DataFrame) -> list[str]:
    limits = [name for name in ("budget", "max_sites", "dwellings") if _varies(sweep, name)]
    fixed = "max_sites" if sweep["max_sites"].notna().any() else "dwellings"
    return limits + ["gamma"] * is_robust(sweep) or [fixed]


def _trade_off(ax: Axes, sweep: pd.DataFrame, parameter: str, writer: TableWriter) -> None:
    say = writer.say
    measure = "price_of_robustness" if parameter == "gamma" else "objective"
    ax.set_xlabel(writer.heading("sweep", parameter))
    heights = writer.measured(measure, sweep[measure])
    cases = sweep.assign(x=_positions(ax, sweep[parameter], say), y=heights)
    others = [name for name in _PARAMETERS if name != parameter and _varies(sweep, name)]
    # pandas 2 can list groups with a blank key, but fails if asked how many there are.
    groups = iter(cases.groupby(others, sort=False, dropna=False)) if others else [((), cases)]
    series = list(groups)
    total = len(series)
    if total > len(_MARKERS):
        series = [each for each in series if each[1]["y"].notna().any()] or series
    kept = np.unique(np.linspace(0, len(series) - 1, len(_MARKERS)).round().astype(int))
    keys = []
    for place, (values, own) in enumerate(series[index] for index in kept):
        name = ", ".join(_setting(*each, say) for each in zip(others, values, strict=True))
        line = _series(ax, own.sort_values("x"), place, len(kept))
        keys += [(line, name)] if name else []
    drawn = pd.concat(series[index][1] for index in kept)
    grey: dict[str, Any] = {"color": palette.MUTED, "linestyle": "none"}
    if (drawn["status"] == "feasible").any():
        keys.append(
            (Line2D([], [], marker="o", mfc="white", **grey), say.term("status", "feasible"))
        )
    if (failed := drawn.loc[drawn["objective"].isna(), "x"].unique()).size:
        # On the axis itself, where a cross cannot be taken for a value.
        foot: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        (cross,) = ax.plot(failed, 0 * failed, marker="X", markersize=8, **grey, **foot)
        keys.append((cross, say("No plan")))
    if keys:
        some = say("{count} of {total} series", count=len(kept), total=total)
        ax.figure.legend(
            [line for line, _ in keys],
            [name for _, name in keys],
            loc="outside lower center",
            ncols=3 if max(len(name) for _, name in keys) < 14 else 2,
            title=some if len(kept) < total else None,
            frameon=False,
            fontsize=8.5,
            title_fontsize=8.5,
        )
    ax.set_ylabel(writer.heading("sweep", measure))
    _write_ticks(ax, writer.kind(measure) in ("percent", "share"), say)
    _style_axes(ax, say(_PARAMETERS[parameter]), "y")


def _series(ax: Axes, cases: pd.DataFrame, place: int, count: int) -> Line2D:
    colour, marker = palette.SITE_COLOURS[place], _MARKERS[place]
    # Later series are thinner, so that one which equals an earlier one does not hide it.
    size = 5 + 4 * (count - 1 - place) / max(count - 1, 3)
    style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": size}
    proved = (cases["status"] == "optimal").tolist()
    ax.plot(cases["x"], cases["y"], markevery=proved, linewidth=size / 3.5, **style)
    unproved = cases[cases["status"] == "feasible"]
    ax.plot(unproved["x"], unproved["y"], linestyle="none", mfc="white", **style)
    return Line2D([], [], color=colour, marker=marker)


def _positions(ax: Axes, values: pd.Series, say: Wording) -> pd.Series:
    """Put ticks on the horizontal axis, and return where each case stands on it."""
    if not all(is_number(value) for value in values.dropna()):
        positions, settings = pd.factorize(values)
        labels = [gamma_text(each, say).replace(", ", "\n") for each in settings]
        every = -(-len(labels) // 5)
        ax.set_xticks(range(len(labels))[::every], labels[::every])
        return pd.Series(positions, index=values.index)
    numbers = values.astype(float)
    if values.name == "budget":
        millions = numbers.max() >= 1e6
        ax.set_xlabel(say("Budget (€M)") if millions else say("Budget (€)"))
        numbers = numbers / (1e6 if millions else 1)
    low, high = numbers.min(), numbers.max()
    locator = MaxNLocator(5, integer=values.name != "budget", steps=[1, 2, 5, 10])
    ticks = [t for t in locator.tick_values(low, high) if low <= t <= high] or [low]
    if values.name != "budget" and numbers.nunique() <= 8:
        known = np.unique(numbers)
        ticks = list(known) if (np.diff(known) >= (high - low) / 12).all() else ticks
    labels = [say.plain(tick) for tick in ticks]
    if numbers.isna().any():
        beyond = high + ((high - low) / 4 or 1)
        numbers = numbers.fillna(beyond)
        unlimited = _setting(str(values.name), None, say).replace(" ", "\n")
        ticks, labels = [*ticks, beyond], [*labels, unlimited]
    ax.set_xticks(ticks, labels)
    return numbers


def _setting(parameter: str, value: Any, say: Wording) -> str:
    if parameter == "max_sites":
        return "≤ " + say.sites(value) if is_number(value) else say("no limit")
    if parameter == "dwellings":
        return say.dwellings(value)
    if parameter == "budget":
        return say.euros(value) if is_number(value) else say("no budget")
    return f"Γ = {gamma_text(value, say)}"


def _write_ticks(ax: Axes, percent: bool, say: Wording) -> None:
    ax.margins(x=0.06, y=0.14)

    def written(value: float, _: int) -> str:
        factor = 100 if percent else 1
        ticks = factor * ax.get_yticks()
        digits = next((d for d in range(8) if np.allclose(ticks, ticks.round(d), 0, 1e-9)), 8)
        text = say.number(factor * value, digits)
        return say(PERCENT, value=text) if percent else text

    ax.yaxis.set_major_formatter(FuncFormatter(written))


def _frequency(ax: Axes, sites: pd.DataFrame, say: Wording) -> None:
    shown = sites.sort_values("share", ascending=False, kind="stable")[:_MOST_SITES]
    rows = np.arange(len(shown))
    bars = ax.barh(rows, shown["share"], color=palette.SITE_COLOURS[0], height=0.65)
    ax.bar_label(bars, [say.percent(share) for share in shown["share"]], padding=3, fontsize=8.5)
    names = [textwrap.fill(str(name), 26, max_lines=1, placeholder="…") for name in shown["name"]]
    ax.set_yticks(rows, names, parse_math=False, usetex=False)
    ax.set(xlim=(0, 1.2), ylim=(max(len(shown), 6) - 0.4, -0.6), xticks=[])
    ax.set_xlabel(say("Share of the plans"))
    title = say("How often each site is chosen")
    if len(shown) < len(sites):
        title = say("The {count} sites chosen most often", count=len(shown))
    _style_axes(ax, title, None)


def _style_axes(ax: Axes, title: str, grid: Any) -> None:
    ax.figure.suptitle(title, fontsize=11, fontweight="bold", color=palette.INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(palette.MUTED)
    ax.tick_params(color=palette.MUTED, labelcolor=palette.INK, labelsize=9)
    if grid:
        ax.grid(axis=grid, color=palette.RULE)
        ax.set_axisbelow(True)
