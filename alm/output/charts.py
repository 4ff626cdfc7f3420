"""Plotly figures as plain data. They hold bins and quantiles, never scenarios."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm.output.blocks import Chart
from alm.output.distributions import FAN, FanPoint, Histogram
from scenario_trees.arrays import Floats

Figure = dict[str, Any]
Series = Sequence[tuple[str, ArrayLike]]
Curves = Sequence[tuple[str, ArrayLike, ArrayLike]]

BLUE, RED, GREY, INK, AMBER = "#2b6296", "#b5372b", "#a9b2bb", "#1d2731", "#dd9a2f"
PALETTE = (
    *(BLUE, AMBER, "#3f9a86", "#8a63a8", "#86b7dc"),
    *("#8c6239", "#d98bb0", "#8f9c3c", "#17395a", "#e5cf6b"),
)
PERCENT = ",.4~%"
AMOUNT = ",.10~r"


def fan(
    points: Sequence[FanPoint], dates: Mapping[Any, str], places: int, title: str = "Wealth"
) -> Figure:
    """Quantiles pair off into bands around the median. `dates` are by time, a stage each."""
    levels, times = np.array([each.levels for each in points]), [[*dates][e.stage] for e in points]
    edge: Figure = {"line": {"width": 0}, "hoverinfo": "skip"}
    data = []
    for low, shade in enumerate(("#dde8f2", "#b5cde3", "#7fa7cc")):
        name, band = f"Middle {FAN[-1 - low] - FAN[low]:.0%}", levels[:, -1 - low]
        data.append(_trace("", times, levels[:, low], **edge, showlegend=False))
        data.append(_trace(name, times, band, **edge, fill="tonexty", fillcolor=shade))
    median, means = levels[:, len(FAN) // 2], [each.mean for each in points]
    hover = {"hovertemplate": f"%{{y:,.{places}f}}"}
    data.append(_trace("Median", times, median, line={"color": INK, "dash": "dot"}, **hover))
    data.append(_trace("Expected", times, means, "lines+markers", line={"color": AMBER}, **hover))
    return _figure(data, _ticks(dates), axis(title))


def losses(
    bins: Histogram, title: str, pattern: str, var: float, marks: Mapping[str, float]
) -> Figure:
    """`marks` are the VaR, the CVaR and any limit. Each is a line, named in the legend."""
    heights, colours = bins.probabilities[0], np.where(bins.centres > var, RED, "#86a9cb").tolist()
    style = {"width": bins.width * 0.92, "showlegend": False}
    data = [_bars("", bins.centres, heights, colours, "%{y:.2%}<extra></extra>") | style]
    styles = ((INK, "dash", 1.5), (RED, "solid", 2.5), (AMBER, "dot", 2.5))
    for (name, value), (colour, dash, width) in zip(marks.items(), styles, strict=False):
        line, top = {"color": colour, "dash": dash, "width": width}, heights.max() * 1.06
        data.append(_trace(name, [value, value], [0, top], line=line, hoverinfo="name"))
    ends = _plain([bins.centres[0] - 2 * bins.width, bins.centres[-1] + 2 * bins.width])
    return _figure(data, axis(title, pattern, range=ends), axis("Probability", PERCENT))


def distributions(bins: Histogram, names: Sequence[str], title: str) -> Figure:
    centres, data = [bins.centres[0] - bins.width, *bins.centres, bins.centres[-1] + bins.width], []
    styles = cycle(PALETTE), cycle(("solid", "solid", "dot"))
    for name, heights, colour, dash in zip(names, bins.probabilities, *styles, strict=False):
        line = {"shape": "hvh", "color": colour, "dash": dash}
        data.append(_trace(name, centres, np.pad(heights, 1), line=line, hovertemplate="%{y:.2%}"))
    return _figure(data, axis(title), axis("Probability", PERCENT))


def bars(
    labels: Sequence[str], series: Series, colours: Iterable[str], up: str, places: int, **more: Any
) -> Figure:
    """Side by side at each label."""
    data = [
        _bars(name, range(len(labels)), values, colour, f"%{{y:,.{places}f}}")
        for (name, values), colour in zip(series, colours, strict=True)
    ]
    across = _ticks(dict(enumerate(labels)))
    return _figure(data, across, axis(up, zeroline=True), **{"barmode": "group"} | more)


def allocation(labels: Sequence[str], held: Series, cash: Series, up: str, places: int) -> Figure:
    """Stacked bars of what is `held`, and then of `cash` and any overdraft."""
    colours = *PALETTE[: len(held)], *(GREY, RED)[: len(cash)]
    return bars(labels, [*held, *cash], colours, up, places, barmode="relative")


def largest(names: Sequence[str], values: Floats, least: float = 0) -> list[tuple[str, Floats]]:
    """The rows whose size ever exceeds `least`. Too many for the colours are merged."""
    sizes, most = np.abs(values).max(axis=1), len(PALETTE)
    held = np.flatnonzero(sizes > least)
    rest = held[np.argsort(-sizes[held])][most - (len(held) > most) :]
    others = [(f"{len(rest)} others", values[rest].sum(axis=0))] * bool(len(rest))
    return [*((names[n], values[n]) for n in np.setdiff1d(held, rest)), *others]


def frontier(points: Floats, chosen: Sequence[float] | None, across: Figure, up: Figure) -> Figure:
    """`points` is (levels, 2)."""
    line = {"color": BLUE, "dash": "dot", "width": 1.5}
    levels, values = points.T
    data = [_trace("Best plan at each level", levels, values, "lines+markers", line=line)]
    if chosen:
        marker = {"color": AMBER, "size": 13, "symbol": "diamond"}
        data.append(_trace("This plan", chosen[:1], chosen[1:], "markers", marker=marker))
    return _figure(data, across, up)


def tails(curves: Curves, title: str, remark: str = "") -> Chart:
    """Each curve is a name, losses, and the chance of exceeding them, on a logarithmic scale."""
    hover = "%{y:.3%} lose more than %{x:,.4~r}"
    styled = zip(curves, cycle(PALETTE))
    data = [_trace(*each, line={"color": colour}, hovertemplate=hover) for each, colour in styled]
    up = axis("Chance of a larger loss", PERCENT, type="log", dtick=1)
    figure = _figure(data, axis(title), up, showlegend=len(curves) > 1)
    return Chart("The tail", figure, f"Each step down the scale is ten times rarer.{remark}")


def scatter(groups: Curves, labels: Sequence[Iterable[str]], across: str, up: str) -> Figure:
    """Each group is a name, amounts and shares. `labels` are those of each group's points."""
    data, hover = [], "%{text}<br>%{x:,.4~r}, %{y:.2%}"
    for group, own, colour in zip(groups, labels, cycle(PALETTE)):
        marker, text = {"color": colour, "size": 8, "opacity": 0.8}, [*map(_label, own)]
        data.append(_trace(*group, "markers", marker=marker, text=text, hovertemplate=hover))
    return _figure(data, axis(across, rangemode="tozero"), axis(up, PERCENT, rangemode="tozero"))


def lines(curves: Curves, marks: Curves, across: Figure, up: Figure, size: int = 12) -> Figure:
    """Named lines and named sets of points."""
    colours, dashes = cycle(PALETTE), cycle(("solid", "dot"))
    data = [_trace(*e, line={"color": next(colours), "dash": next(dashes)}) for e in curves]
    data += [_trace(*e, "markers", marker={"color": next(colours), "size": size}) for e in marks]
    return _figure(data, across, up)


def through_time(
    table: pd.DataFrame, up: Figure, benchmark: str = "", marks: str = "", height: int = 320
) -> Figure:
    """A line for each column, by date. That of the `benchmark` is dashed, and `marks` are dots."""
    data = []
    for (name, values), colour in zip(table.items(), cycle(PALETTE)):
        line = {"color": INK, "dash": "dash"} if name == benchmark else {"color": colour}
        dots = {"mode": "markers", "marker": {"color": RED, "size": 7}}
        data.append(_dated(values) | (dots if name == marks else {"line": line | {"width": 1.8}}))
    up = up | {"zeroline": True, "zerolinecolor": GREY}
    return _figure(data, {"type": "date"}, up, height=height, hovermode="x unified")


def bands(edges: Mapping[str, tuple[pd.Series, pd.Series]], line: pd.Series, up: Figure) -> Figure:
    """Named bands, each from its low to its high edge, under one line. All are by date."""
    data = []
    for (name, (low, high)), colour in zip(edges.items(), cycle(PALETTE)):
        style = {"line": {"color": colour, "width": 1}, "legendgroup": _label(name)}
        # A band is filled across a gap in its edges, so each unbroken stretch has its own.
        stretches = high.dropna().groupby(high.isna().cumsum())
        for place, (_, own) in enumerate(stretches):
            fill = {"fill": "tonexty", "fillcolor": _faint(colour), "showlegend": not place}
            data.append(_dated(low[own.index].rename(name)) | style | {"showlegend": False})
            data.append(_dated(own.rename(name)) | style | fill)
    data.append(_dated(line) | {"line": {"color": INK, "width": 1.6}})
    return _figure(data, {"type": "date"}, up, height=290, hovermode="x unified")


def against_ranges(
    labels: Sequence[str],
    series: Sequence[tuple[str, Floats, Floats, Floats]],
    across: str,
    up: str,
) -> Figure:
    """Each series is a name, ratios that should be 1, and the low and high ends of their ranges."""
    width, ends = 0.6 / len(series), [-0.5, len(labels) - 0.5]
    data = [_trace("", ends, [1, 1], line={"color": GREY}, showlegend=False, hoverinfo="skip")]
    for place, ((name, seen, low, high), colour) in enumerate(zip(series, cycle(PALETTE))):
        x = np.arange(len(labels)) + width * (place + 0.5) - 0.3
        style = {"error_y": {"array": _plain(high - low), "arrayminus": [0] * len(x), "width": 0}}
        style["error_y"] |= {"symmetric": False, "color": _faint(colour, 0.35), "thickness": 12}
        quiet = {"marker": {"opacity": 0}, "showlegend": False, "hoverinfo": "skip"}
        data.append(_trace("", x, low, "markers", **style, **quiet))
        marker = {"color": colour, "size": 9}
        data.append(_trace(name, x, seen, "markers", marker=marker, hovertemplate="%{y:.2f}"))
    x_axis = axis(across, range=ends) | _ticks(dict(enumerate(labels)))
    return _figure(data, x_axis, axis(up, rangemode="tozero"), height=250)


def shares_through_time(table: pd.DataFrame) -> Figure:
    """Stacked to 100%. Each date's shares hold until the next."""
    stacked = {"stackgroup": "all", "line": {"width": 0, "shape": "hv"}}
    data = [
        _dated(values) | stacked | {"fillcolor": GREY if name == "cash" else colour}
        for (name, values), colour in zip(table.items(), cycle(PALETTE))
    ]
    up = axis("Share", ".0%", range=[0, 1])
    return _figure(data, {"type": "date"}, up, height=210, hovermode="x unified")


def axis(title: str, pattern: str = AMOUNT, **more: Any) -> Figure:
    words = {"text": _label(title), "standoff": 12, "font": {"size": 13}}
    return {"title": words, "tickformat": pattern, **more}


def _trace(name: str, x: Any, y: Any, mode: str = "lines", **style: Any) -> Figure:
    return {"name": _label(name), "x": _plain(x), "y": _plain(y), "mode": mode, **style}


def _bars(name: str, x: Any, y: Any, colour: Any, hover: str) -> Figure:
    style = {"type": "bar", "marker": {"color": colour}, "hovertemplate": hover}
    return {"name": _label(name), "x": _plain(x), "y": _plain(y), **style}


def _dated(values: pd.Series) -> Figure:
    """A line has a gap where it is NaN, which JSON lacks."""
    up = [None if np.isnan(each) else round(each, 8) for each in _plain(values)]
    return {"name": _label(values.name), "x": [*values.index.astype(str)], "y": up, "mode": "lines"}


def _ticks(labels: Mapping[Any, str]) -> Figure:
    return {"tickvals": [*labels], "ticktext": [*map(_label, labels.values())]}


def _figure(data: Sequence[Figure], across: Figure, up: Figure, **more: Any) -> Figure:
    style = {"automargin": True, "fixedrange": True, "zeroline": False, "gridcolor": "#e6eaee"}
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    layout = {
        "height": 320,
        "margin": {"l": 70, "r": 30, "t": 34, "b": 36},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "showlegend": True,
        "legend": legend,
        "hoverlabel": {"namelength": -1},
        "xaxis": style | {"showgrid": False, "ticks": "outside"} | across,
        "yaxis": style | up,
    }
    return {"data": list(data), "layout": layout | more}


def _faint(colour: str, opacity: float = 0.18) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _label(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return html.escape(text, quote=False)


def _plain(values: ArrayLike) -> list[float]:
    return np.asarray(values, dtype=float).tolist()
