"""Plotly figures as plain data. They hold bins and quantiles, never scenarios."""

import html
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm.output.blocks import Chart
from alm.output.distributions import FAN, FanPoint, Histogram
from scenario_trees.arrays import Floats

Figure = dict[str, Any]
Series = Sequence[tuple[str, ArrayLike]]

BLUE, RED, GREY, INK, AMBER = "#2b6296", "#b5372b", "#a9b2bb", "#1d2731", "#dd9a2f"
PALETTE = (
    *(BLUE, AMBER, "#3f9a86", "#8a63a8", "#86b7dc"),
    *("#8c6239", "#d98bb0", "#8f9c3c", "#17395a", "#e5cf6b"),
)
PERCENT = ",.4~%"
AMOUNT = ",.10~r"


def fan(
    points: Sequence[FanPoint],
    times: Sequence[float],
    dates: Sequence[str],
    places: int,
    title: str = "Wealth",
) -> Figure:
    """Quantiles pair off into bands around the median. `times` and `dates` are by stage."""
    levels, means = np.array([each.levels for each in points]), [each.mean for each in points]
    line = {
        "x": [times[each.stage] for each in points],
        "mode": "lines",
        "hovertemplate": f"%{{y:,.{places}f}}",
    }
    data: list[Figure] = []
    for low, shade in enumerate(("#dde8f2", "#b5cde3", "#7fa7cc")):
        edge = line | {"line": {"width": 0}, "hoverinfo": "skip", "hovertemplate": None}
        band = {
            "name": f"Middle {FAN[-1 - low] - FAN[low]:.0%}",
            "fill": "tonexty",
            "fillcolor": shade,
        }
        data.append(edge | {"y": _plain(levels[:, low]), "showlegend": False})
        data.append(edge | band | {"y": _plain(levels[:, -1 - low])})
    median = {"y": _plain(levels[:, len(FAN) // 2]), "line": {"color": INK, "dash": "dot"}}
    mean = {"y": _plain(means), "mode": "lines+markers", "line": {"color": AMBER}}
    data += [line | median | {"name": "Median"}, line | mean | {"name": "Expected"}]
    across = {"tickvals": list(times), "ticktext": list(map(_label, dates))}
    return _figure(data, across, axis(title, AMOUNT))


def losses(
    bins: Histogram, title: str, pattern: str, var: float, marks: Sequence[tuple[str, float]]
) -> Figure:
    """`marks` are the VaR, the CVaR and any limit. Each is a line, named in the legend."""
    heights, tail = bins.probabilities[0], bins.centres > var
    bars = {
        "type": "bar",
        "x": _plain(bins.centres),
        "y": _plain(heights),
        "width": bins.width * 0.92,
        "marker": {"color": np.where(tail, RED, "#86a9cb").tolist()},
        "showlegend": False,
        "hovertemplate": "%{y:.2%}<extra></extra>",
    }
    styles = ((INK, "dash", 1.5), (RED, "solid", 2.5), (AMBER, "dot", 2.5))
    lines = [
        {
            "name": _label(name),
            "x": [value, value],
            "y": [0, float(heights.max()) * 1.06],
            "mode": "lines",
            "line": {"color": colour, "dash": dash, "width": width},
            "hoverinfo": "name",
        }
        for (name, value), (colour, dash, width) in zip(marks, styles, strict=False)
    ]
    ends = [bins.centres[0] - 2 * bins.width, bins.centres[-1] + 2 * bins.width]
    across = axis(title, pattern) | {"range": _plain(ends)}
    return _figure([bars, *lines], across, axis("Probability", PERCENT))


def distributions(bins: Histogram, names: Sequence[str], title: str) -> Figure:
    centres = [bins.centres[0] - bins.width, *bins.centres, bins.centres[-1] + bins.width]
    data = [
        {
            "name": _label(name),
            "x": _plain(centres),
            "y": _plain(np.pad(heights, 1)),
            "mode": "lines",
            "line": {"shape": "hvh", "color": colour, "dash": dash},
            "hovertemplate": "%{y:.2%}",
        }
        for name, heights, colour, dash in zip(
            names, bins.probabilities, cycle(PALETTE), cycle(("solid", "solid", "dot"))
        )
    ]
    return _figure(data, axis(title, AMOUNT), axis("Probability", PERCENT))


def bars(
    labels: Sequence[str],
    series: Series,
    colours: Sequence[str],
    title: str,
    places: int,
    stacked: bool = False,
) -> Figure:
    data = [
        {
            "type": "bar",
            "name": _label(name),
            "x": list(range(len(labels))),
            "y": _plain(values),
            "marker": {"color": colour},
            "hovertemplate": f"%{{y:,.{places}f}}",
        }
        for (name, values), colour in zip(series, colours, strict=True)
    ]
    across = {"tickvals": list(range(len(labels))), "ticktext": list(map(_label, labels))}
    figure = _figure(data, across, axis(title, AMOUNT) | {"zeroline": True})
    figure["layout"]["barmode"] = "relative" if stacked else "group"
    return figure


def frontier(
    points: Floats, chosen: tuple[float, float] | None, across: tuple[str, str], up: tuple[str, str]
) -> Figure:
    """`points` is (levels, 2). Each axis is a title and a number pattern."""
    line = {"color": BLUE, "dash": "dot", "width": 1.5}
    curve = {"x": _plain(points[:, 0]), "y": _plain(points[:, 1]), "line": line}
    data: list[Figure] = [curve | {"name": "Best plan at each level", "mode": "lines+markers"}]
    if chosen:
        marker = {"marker": {"color": AMBER, "size": 13, "symbol": "diamond"}, "mode": "markers"}
        data.append({"name": "This plan", "x": chosen[:1], "y": chosen[1:], **marker})
    return _figure(data, axis(*across), axis(*up))


def tails(curves: Sequence[tuple[str, Floats, Floats]], title: str, remark: str = "") -> Chart:
    """Each curve is a name, losses, and the chance of exceeding them, on a logarithmic scale."""
    data = [
        {
            "name": _label(name),
            "x": _plain(losses),
            "y": _plain(chances),
            "mode": "lines",
            "line": {"color": colour},
            "hovertemplate": "%{y:.3%} lose more than %{x:,.4~r}",
        }
        for (name, losses, chances), colour in zip(curves, cycle(PALETTE))
    ]
    up = axis("Chance of a larger loss", PERCENT) | {"type": "log", "dtick": 1}
    figure = _figure(data, axis(title, AMOUNT), up)
    figure["layout"]["showlegend"] = len(curves) > 1
    return Chart("The tail", figure, f"Each step down the scale is ten times rarer.{remark}")


def scatter(
    groups: Sequence[tuple[str, Sequence[str], Floats, Floats]], across: str, up: str
) -> Figure:
    """Each group is a name, and its points' labels, amounts and shares."""
    data = [
        {
            "name": _label(name),
            "text": list(map(_label, labels)),
            "x": _plain(amounts),
            "y": _plain(shares),
            "mode": "markers",
            "marker": {"color": colour, "size": 8, "opacity": 0.8},
            "hovertemplate": "%{text}<br>%{x:,.4~r}, %{y:.2%}",
        }
        for (name, labels, amounts, shares), colour in zip(groups, cycle(PALETTE))
    ]
    from_zero = {"rangemode": "tozero"}
    return _figure(data, axis(across, AMOUNT) | from_zero, axis(up, PERCENT) | from_zero)


def lines(
    curves: Sequence[tuple[str, ArrayLike, ArrayLike]],
    marks: Sequence[tuple[str, ArrayLike, ArrayLike]],
    across: tuple[str, str],
    up: tuple[str, str],
    size: int = 12,
) -> Figure:
    """Named lines and named sets of points. Each axis is a title and a number pattern."""
    colours, dashes = cycle(PALETTE), cycle(("solid", "dot"))
    styles = [
        {"mode": "lines", "line": {"color": next(colours), "dash": next(dashes)}} for _ in curves
    ]
    styles += [{"mode": "markers", "marker": {"color": next(colours), "size": size}} for _ in marks]
    data = [
        {"name": _label(name), "x": _plain(x), "y": _plain(y), **style}
        for (name, x, y), style in zip((*curves, *marks), styles, strict=True)
    ]
    return _figure(data, axis(*across), axis(*up))


def through_time(
    dates: Sequence[str],
    series: Series,
    up: tuple[str, str],
    benchmark: str | None = None,
    marks: tuple[str, ArrayLike] | None = None,
    height: int = 320,
) -> Figure:
    """A line for each series, with a gap where it is NaN. The `benchmark` is dashed and dark."""
    data = []
    for (name, values), colour in zip(series, cycle(PALETTE)):
        line = {"color": INK, "dash": "dash"} if name == benchmark else {"color": colour}
        data.append(_dated(name, dates, values) | {"mode": "lines", "line": line | {"width": 1.8}})
    if marks:
        style = {"mode": "markers", "marker": {"color": RED, "size": 7}}
        data.append(_dated(marks[0], dates, marks[1]) | style)
    figure = _figure(data, {"type": "date"}, axis(*up) | {"zeroline": True, "zerolinecolor": GREY})
    figure["layout"] |= {"height": height, "hovermode": "x unified"}
    return figure


def shares_through_time(dates: Sequence[str], series: Series) -> Figure:
    """Stacked to 100%. Each date's shares hold until the next."""
    data = [
        _dated(name, dates, values)
        | {
            "stackgroup": "all",
            "mode": "lines",
            "line": {"width": 0, "shape": "hv"},
            "fillcolor": GREY if name == "cash" else colour,
        }
        for (name, values), colour in zip(series, cycle(PALETTE))
    ]
    figure = _figure(data, {"type": "date"}, axis("Share", ".0%") | {"range": [0, 1]})
    figure["layout"] |= {"height": 210, "hovermode": "x unified"}
    return figure


def _dated(name: str, dates: Sequence[str], values: ArrayLike) -> Figure:
    """JSON has no NaN."""
    up = [None if np.isnan(each) else round(each, 8) for each in _plain(values)]
    return {"name": _label(name), "x": list(dates), "y": up}


def _figure(data: Sequence[Figure], across: Figure, up: Figure) -> Figure:
    style = {"automargin": True, "fixedrange": True, "zeroline": False, "gridcolor": "#e6eaee"}
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    return {
        "data": list(data),
        "layout": {
            "height": 320,
            "margin": {"l": 70, "r": 30, "t": 34, "b": 36},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "showlegend": True,
            "legend": legend,
            "hoverlabel": {"namelength": -1},
            "xaxis": style | {"showgrid": False, "ticks": "outside"} | across,
            "yaxis": style | up,
        },
    }


def axis(title: str, pattern: str) -> Figure:
    return {
        "title": {"text": _label(title), "standoff": 12, "font": {"size": 13}},
        "tickformat": pattern,
    }


def _label(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return html.escape(text, quote=False)


def _plain(values: ArrayLike) -> list[float]:
    return np.asarray(values, dtype=float).tolist()
