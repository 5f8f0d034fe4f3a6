"""Regenerate the computed tables and figures of the five papers.

Usage: scripts/papers [FOLDER [PAPER...]]. The folder defaults to ./papers, and gets a PDF for each
figure, a CSV for each table and the result files. Numbers are those of the papers.
"""

import csv
import logging
import sys
import tomllib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import uqfast
from uqfast import Results, examples, plot

Draw = Callable[[Axes], object]

HALF_WIDTHS = np.linspace(0.05, 0.4, 8).round(2).tolist()
IMPRECISIONS = np.linspace(0, 0.4, 5).round(1).tolist()
RESISTANCE = 0.0223, 0.0036


def example(name: str, **variables: Any) -> dict[str, Any]:
    tables = tomllib.loads(examples.path(name).read_text("utf-8"))
    return tables | {"variables": tables.get("variables", {}) | variables}


class Paper:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, name: str, tables: dict[str, Any]) -> Results:
        return uqfast.run(uqfast.Study(**tables), self._folder / f"{name}.h5", overwrite=True)

    def figure(self, number: object, *panels: Draw) -> None:
        figure = Figure((4.6 * len(panels), 3.4), layout="constrained")
        for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(ax)
        figure.savefig(self._folder / f"figure-{number}.pdf")

    def table(self, number: object, records: Iterable[dict[str, Any]]) -> None:
        rows = list(records)
        with (self._folder / f"table-{number}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)


def having(results: Results, *quantities: str) -> list[dict[str, Any]]:
    return [record for record in results.records() if record["quantity"] in quantities]


def pdfs(laws: dict[str, Any], x: Sequence[float], ax: Axes) -> None:
    values = np.linspace(*x, 600)
    for label, law in laws.items():
        ax.plot(values, law.pdf(values), label=label)
    ax.set_ylabel("density")
    ax.legend()


def lognormal(mean: float, std: float) -> Any:
    return stats.lognorm(np.sqrt(np.log1p((std / mean) ** 2)), scale=mean / np.hypot(1, std / mean))


def against_resistance(results: Results, case: dict[str, float]) -> Draw:
    mean, std = (results.row(case, method="rsm", quantity=name) for name in ("mean", "std"))
    laws = {end: lognormal(getattr(mean, end), getattr(std, end)) for end in ("lower", "upper")}
    return partial(pdfs, laws | {"resistance": lognormal(*RESISTANCE)}, (0.004, 0.036))


def along(results: Results, variable: str, *quantities: str, **case: float) -> list[Draw]:
    return [
        partial(plot.bounds, results, quantity=q, along=variable, case=case) for q in quantities
    ]


def sofi(paper: Paper) -> None:
    sweeps = {"a0": HALF_WIDTHS, "imprecision": IMPRECISIONS}
    frame = paper.run("frame", example("frame", **sweeps))
    uniform = {f"a = {a}": stats.uniform(-a, 2 * a) for a in (0.16, 0.2, 0.24)}
    paper.figure(1, partial(pdfs, uniform, (-0.3, 0.3)))
    paper.figure(2, partial(plot.structure, frame))
    paper.figure(6, against_resistance(frame, {"a0": 0.4, "imprecision": 0.2}))

    tables = example("grid", **sweeps)
    tables["parameters"]["E"]["fluctuation"]["half_width"]["spread"] = "$imprecision"
    tables["analyses"]["deflection"]["sampling"] = "sobol"
    # The grid is a stand-in, and so is this resistance.
    tables["responses"]["UAz"]["resistance"] = {"mean": 0.04, "std": 0.006}
    grid = paper.run("grid", tables)
    paper.figure(14, partial(plot.structure, grid))
    for results, numbers in ((frame, (3, 4, 5, 7)), (grid, (15, 16, 17, 18))):
        paper.figure(numbers[0], *along(results, "a0", "mean", "std", imprecision=0))
        paper.figure(numbers[1], *along(results, "a0", "mean", "std", imprecision=0.2))
        paper.figure(numbers[2], *along(results, "imprecision", "mean", "std", a0=0.2))
        paper.figure(numbers[3], *along(results, "a0", "beta", "pf", imprecision=0.2))

    def truncated(pairs: list[tuple[float, float]]) -> Draw:
        laws = {f"std {s}, a {a}": stats.truncnorm(-a / s, a / s, scale=s) for s, a in pairs}
        return partial(pdfs, laws, (-0.55, 0.55))

    by_std, by_limit = [(s, 0.4) for s in (0.24, 0.3, 0.36)], [(0.3, a) for a in (0.32, 0.4, 0.48)]
    paper.figure(8, truncated(by_std), truncated(by_limit))
    stds = [0.1, 0.2, 0.3]
    gaussian = paper.run("frame-gaussian", example("frame-gaussian", a0=HALF_WIDTHS, sigma0=stds))
    paper.figure(11, against_resistance(gaussian, {"a0": 0.4, "sigma0": 0.3}))
    for number, quantity in {9: "mean", 10: "std", 12: "beta", 13: "pf"}.items():
        paper.figure(number, *(along(gaussian, "a0", quantity, sigma0=s)[0] for s in stds))


def muscolino(paper: Paper) -> None:
    for name, top, alphas, barriers, figure, table in (
        ("wind-truss", "U9", [0.1, 0.15], [0.58, 0.6, 0.62, 0.64], 2, 1),
        ("chimney", "U5", [0.05, 0.1], [0.12, 0.13, 0.14, 0.15], 5, 2),
    ):
        tables = example(name, alpha=alphas, roughness=0.06, with_mean=False)
        tables["responses"][top]["barriers"] = barriers
        results = paper.run(name, tables)
        paper.figure(figure, partial(plot.structure, results))
        for number, response in enumerate(("U1", top), figure + 1):
            curve = partial(plot.reliability, results, response=response)
            paper.figure(number, *(partial(curve, case={"alpha": alpha}) for alpha in alphas))
        records = having(results, "peak_index")
        paper.table(table, (r for r in records if (r["response"], r["case.alpha"]) == (top, 0.1)))


def longo(paper: Paper) -> None:
    def five_bar(law: str) -> Results:
        tables = example(f"five-bar-{law}")
        tables["responses"]["uy2"] = {"node": 2, "dof": "uy"}
        return paper.run(law, tables)

    laws = {law: five_bar(law) for law in ("kernel", "gaussian")}
    interval = five_bar("interval")
    paper.figure(1, partial(plot.structure, interval))
    # The paper's test values are not published, so these are synthetic.
    paper.figure("2-synthetic", partial(plot.data, paper.run("data", example("measured-moduli"))))
    paper.table("II", having(laws["kernel"], "mean", "std"))
    paper.table("III", having(laws["gaussian"], "mean", "std"))

    names = ("ux1", "uy1", "ux2", "uy2")
    central, shapes, middles = [], [], []
    for law, name in ((law, name) for law in laws for name in names):
        mean, std, skewness, kurtosis = (
            laws[law].row(method="mcs-vm", response=name, quantity=quantity).lower
            for quantity in ("mean", "std", "skewness", "kurtosis")
        )
        row, keys = interval.row(method="irse", response=name), {"law": law, "response": name}
        middle = (row.lower + row.upper) / 2
        central.append(keys | {"third": skewness * std**3, "fourth": kurtosis * std**4})
        shapes.append(keys | {"cov": std / mean, "skewness": skewness, "excess": kurtosis - 3})
        middles.append(keys | {"midpoint": middle, "mean": mean, "difference": 1 - mean / middle})
    for number, records in (("IV", central), ("V", shapes), ("VII", middles)):
        paper.table(number, records)
    for number, name in enumerate(names, 4):

        def draw(ax: Axes, name: str = name) -> None:
            plot.bounds(interval, ax, response=name)
            for (law, results), style in zip(laws.items(), ("--", ":"), strict=True):
                mean, std = (
                    r["lower"]
                    for r in results.records()
                    if r["method"] == "rse" and r["response"] == name
                )
                ends = [mean - 3 * std, mean + 3 * std]
                ax.hlines(ends, *ax.get_xlim(), "k", style, label=f"{law}, mean ± 3 std")
            ax.legend(loc="center right")

        paper.figure(number, draw)


def pbox(paper: Paper) -> None:
    costs = []
    for name, shown, (sketch, figure), (inputs, outputs) in (
        ("pbox-bar", ("N1", "u3"), (1, 2), ("I", "II")),
        ("pbox-truss", ("N2", "N8", "u5", "v5"), (3, 4), ("IV", "truss")),
    ):
        tables = example(name)
        results = paper.run(name, tables)
        paper.figure(sketch, partial(plot.structure, results))
        for analysis in tables["analyses"]:
            draw = partial(plot.pbox, results, analysis=analysis)
            paper.figure(f"{figure}-{analysis}", *(partial(draw, response=each) for each in shown))
        paper.table(outputs, having(results, "mean", "std"))
        records = []
        for parameter, table in tables["parameters"].items():
            box = uqfast.PBox.from_distribution(**table["value"], focal_elements=50, tail=0.0005)
            for quantity, ends in (("mean", box.mean()), ("std", box.std())):
                keys = {"parameter": parameter, "quantity": quantity}
                records.append(keys | {"lower": ends.lower, "upper": ends.upper})
        paper.table(inputs, records)
        costs += [
            {
                "study": name,
                "analysis": task.analysis,
                "method": task.method,
                "seconds": task.seconds,
            }
            for task in results.tasks
        ]
    paper.table("III", costs)


def cicirello(paper: Paper) -> None:
    tables = example("maxent-spring")
    tables["analyses"]["family"]["methods"].append("max-entropy")
    results = paper.run("spring", tables)
    vertices = tables["parameters"]["k"]["value"]["domain"]["vertices"]
    paper.table(1, ({"E[x]": mean, "E[log x]": logarithm} for mean, logarithm in vertices))
    paper.table("bounds", results.records())
    paper.figure(4, partial(plot.moment_domain, results))
    paper.figure(5, partial(plot.coefficient_domain, results))

    def members(ax: Axes) -> None:
        x = np.linspace(0, 7e6, 300)
        for moments in np.random.default_rng(0).dirichlet(np.ones(4), 40) @ vertices:
            density = uqfast.MaxEntropy([0, np.inf], ["x", "log(x)"], moments)
            ax.plot(x, density.pdf(x), "k", linewidth=0.3)
        ax.set(xlabel="stiffness", ylabel="density")

    paper.figure(6, members)
    for number, name in ((7, "fatigue"), (8, "overstress"), (10, "panel")):
        views = (plot.coefficient_domain, plot.densities)
        paper.figure(number, *(partial(view, results, response=name) for view in views))


PAPERS = {each.__name__: each for each in (sofi, muscolino, longo, pbox, cicirello)}

if __name__ == "__main__":
    folder, *chosen = sys.argv[1:] or ["papers"]
    if folder.startswith("-") or not set(chosen) <= set(PAPERS):
        sys.exit(f"{__doc__}\nThe papers are: {', '.join(PAPERS)}")
    logging.disable(logging.WARNING)
    for name in chosen or PAPERS:
        PAPERS[name](Paper(Path(folder, name)))
        print(Path(folder, name))
