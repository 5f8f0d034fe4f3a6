"""Each method's bounds along a swept variable."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from uqfast.arrays import Floats
from uqfast.campaign.records import Row
from uqfast.campaign.results import Results
from uqfast.errors import InputError, listed
from uqfast.plot._selection import Case, distinct, in_case, is_numeric, narrowed, swept
from uqfast.plot._style import GREY, axis_or_current, colour, finish, plain

TARGET = 3.8

_STANDARD_ERRORS = 3


def bounds(
    results: Results,
    ax: Axes | None = None,
    *,
    analysis: str | None = None,
    response: str | None = None,
    quantity: str | None = None,
    at: float | None = None,
    along: str | None = None,
    case: Case | None = None,
    target: float = TARGET,
) -> Axes:
    """Both bounds of one quantity by each method, along a variable (by default, the first swept).

    Error bars are three standard errors. β and pf are shown against the reliability index `target`.
    """
    keys = {"quantity": quantity, "response": response, "analysis": analysis}
    rows = narrowed(results.rows, **dict(sorted(keys.items(), key=lambda pair: pair[1] is None)))
    if at is not None and at not in (barriers := distinct(row.at for row in rows)):
        raise InputError(f"{rows[0].quantity} is not given at {at}, but at {listed(barriers)}")
    firsts = {id(row.case): row.at for row in reversed(rows)}  # The barrier may itself be swept.
    rows = [row for row in rows if row.at == (firsts[id(row.case)] if at is None else at)]
    along = along or next((name for name in swept(results) if name not in (case or {})), None)
    rows, label = in_case(results, rows, case, along)
    ax, first = axis_or_current(ax), rows[0]
    methods = distinct(row.method for row in rows)
    values = distinct(row.case[along] if along else "" for row in rows)
    is_curve = len(values) > 1 and is_numeric(values)
    for k, method in enumerate(methods):
        own = [row for row in rows if row.method == method]
        style = {
            "color": colour(k),
            "label": f"{method} ({'/'.join(distinct(r.kind for r in own))})",
        }
        if along and is_curve:
            own.sort(key=lambda row: row.case[along])
            _curves(ax, np.array([row.case[along] for row in own]), own, style)
        elif along:
            places = [values.index(row.case[along]) for row in own]
            _bars(ax, np.add(places, 0.5 * ((k + 0.5) / len(methods) - 0.5)), own, style)
        else:
            _bars(ax, np.array([k]), own, style | {"label": None})
    if is_curve:
        ax.locator_params("x", nbins=6)
    else:
        kinds = {row.method: row.kind for row in rows}
        names = list(map(plain, values)) if along else [f"{m}\n({kinds[m]})" for m in methods]
        step = len(names) // 8 + 1
        ax.set_xticks(range(0, len(names), step), names[::step])
        if max(map(len, names)) * len(names[::step]) > 60:
            ax.tick_params("x", labelrotation=12, labelsize="xx-small")
        ax.set_xlim(-0.5, len(names) - 0.5)
    ax.ticklabel_format(axis="y", useOffset=False)
    if first.quantity in ("beta", "pf"):
        level = target if first.quantity == "beta" else ndtr(-target)
        ax.axhline(level, color=GREY, linestyle="--", linewidth=1, label=f"target, β = {target:g}")
    if first.quantity == "pf":
        is_positive = all(row.lower is None or row.lower > 0 for row in rows)
        if is_positive:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=min(1e-5, ndtr(-target)))
    name = first.quantity
    if first.at is not None:
        name += (
            f" at {first.at:g}"
            if all(r.at == first.at for r in rows)
            else " at each case's barrier"
        )
    return finish(ax, f"{first.analysis}: {first.response}{label}", along or "", name)


def _ends(rows: list[Row]) -> tuple[Floats, Floats]:
    """[end, row]: the bounds, and their error bars."""
    ends = np.array([(row.lower, row.upper) for row in rows], dtype=float)
    return ends.T, _STANDARD_ERRORS * np.array([row.standard_error or (0, 0) for row in rows]).T


def _curves(ax: Axes, x: Floats, rows: list[Row], style: dict[str, Any]) -> None:
    ends, errors = _ends(rows)
    if rows[0].kind == "estimate":
        ax.fill_between(x, *ends, color=style["color"], alpha=0.12, linewidth=0)
        marks: dict[str, Any] = {"linestyle": "-"}
    else:
        marks = {"linestyle": ":", "linewidth": 0.8, "marker": "o", "markersize": 3.5, "capsize": 3}
    for end, error, label in zip(ends, errors, (style["label"], None), strict=True):
        ax.errorbar(
            x, end, error if error.any() else None, color=style["color"], label=label, **marks
        )


def _bars(ax: Axes, x: Floats, rows: list[Row], style: dict[str, Any]) -> None:
    ends, errors = _ends(rows)
    heights = np.vstack([ends, np.full(len(x), np.nan)]).T.ravel()
    ax.plot(np.repeat(x, 3), heights, linewidth=9, solid_capstyle="butt", alpha=0.35, **style)
    for end, error in zip(ends, errors, strict=True):
        marks: dict[str, Any] = {"linestyle": "none", "marker": "_", "markersize": 16, "capsize": 3}
        ax.errorbar(x, end, error if error.any() else None, color=style["color"], **marks)
