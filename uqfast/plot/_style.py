"""What all plots share: colours, and users' names as plain text."""

from matplotlib.axes import Axes

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Those of Okabe and Ito, which the colour-blind can tell apart."""
GREY = "#777777"

_LONGEST = 60


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def plain(text: object) -> str:
    """Kept from being read as mathematics, or as a label to hide."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    shown = shown if len(shown) <= _LONGEST else shown[: _LONGEST - 1] + "…"
    return " " * shown.startswith("_") + shown.replace("$", r"\$")


def axis_or_current(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.gca()
    return ax


def finish(ax: Axes, title: str, x: str, y: str) -> Axes:
    ax.set_title(plain(title), fontsize="medium")
    ax.set(xlabel=plain(x), ylabel=plain(y))
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.7, edgecolor="none", loc="best")
    return ax
