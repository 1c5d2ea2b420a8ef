"""The study's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from firepatrol.core.arrays import Floats
from firepatrol.routing.measures import along
from firepatrol.routing.narrowing import cell_size
from firepatrol.routing.paper.porcupines import CPO, IMOCPO
from firepatrol.routing.regions import Elbow
from firepatrol.site.site import Site
from firepatrol.study import design
from firepatrol.study.results import MEASURES, Results
from firepatrol.study.statistics import difference
from firepatrol.study.tables import ranked_weights

COLOURS = {"NHRF": "#009e73", "DNHRF": "#e69f00", "CPO": "#cc79a7", "IMOCPO": "#0072b2"}
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_PALE = LinearSegmentedColormap.from_list("risk", ["#f3f0dc", "#fed976", "#fb8a6a"])
_RISK = MEASURES["risk_coverage"]


def _panels(rows: int, columns: int, size: tuple[float, float] = (4, 3.2)) -> tuple[Figure, Any]:
    figure = Figure((size[0] * columns + 0.8, size[1] * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _legend(figure: Figure, axes: Axes) -> Figure:
    columns = max(int(figure.get_figwidth() / 2.6), 1)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return figure


def _origin(results: Results) -> Floats:
    xy = np.vstack([problem.costs.xy for problem in results.area.regions.values()])
    return np.asarray(xy.min(axis=0))


def _cells(axes: Axes, km: Floats, **style: Any) -> None:
    axes.add_collection(PolyCollection(km[:, None] + _SQUARE * cell_size(km), lw=0, **style))
    axes.set(aspect="equal")
    axes.autoscale_view()


def _band(axes: Axes, curves: Floats, first: int, **style: Any) -> None:
    steps = first + np.arange(curves.shape[1])
    axes.plot(steps, curves.mean(axis=0), **style)
    low, high = np.quantile(curves, [0.25, 0.75], axis=0)
    axes.fill_between(steps, low, high, color=style["color"], alpha=0.18, lw=0)


def _dem(site: Site, origin: Floats) -> Figure:
    figure, ((axes,),) = _panels(1, 1, (6.2, 5.5))
    low, high = (
        site.targets.xy.min(axis=0) - site.targets.cell_m,
        site.targets.xy.max(axis=0) + site.targets.cell_m,
    )
    x, y = np.linspace(low, high, 400).T
    area = site.terrain.coarse.elevation(site.frame.to_latlon(np.stack(np.meshgrid(x, y), -1)))
    extent = (np.array([low, high]) - origin).T.ravel() / 1000
    image = axes.imshow(area, "terrain", origin="lower", extent=extent)
    level = np.nan_to_num(area, nan=np.nanmin(area))
    shade = LightSource().hillshade(level, dx=x[1] - x[0], dy=y[0] - y[1])
    axes.imshow(shade, "gray", origin="lower", extent=extent, alpha=0.35 * ~np.isnan(area))
    axes.set(xlabel="East (km)", ylabel="North (km)")
    figure.colorbar(image, label="Ground (m above sea level)", shrink=0.8)
    return figure


def _elbow(curve: Elbow) -> Figure:
    figure, ((axes,),) = _panels(1, 1, (5, 3.5))
    errors, ks = np.array(curve.errors) / 1e6, np.arange(1, len(curve.errors) + 1)
    axes.plot(ks, errors, "o-", color=COLOURS["IMOCPO"])
    axes.plot(ks[[0, -1]], errors[[0, -1]], ":", color="grey")
    axes.plot(curve.k, errors[curve.k - 1], "ko", ms=14, mfc="none", label=f"Elbow: k = {curve.k}")
    axes.set(xlabel="Regions, k", ylabel="Mean squared distance to the centre (km²)", xticks=ks)
    axes.legend()
    return figure


def _regions(results: Results) -> Figure:
    figure, ((axes,),) = _panels(1, 1, (6.2, 5.8))
    for number, (name, problem) in enumerate(results.area.regions.items()):
        km = (problem.costs.xy - _origin(results)) / 1000
        label = f"{name}: {len(problem.targets)} targets"
        _cells(axes, km[problem.targets], color=f"C{number}", label=label)
        axes.plot(*km[problem.trips[0].start], "k*", ms=14, mec="white")
    axes.plot([], "k*", ms=11, label="Base")
    axes.set(xlabel="East (km)", ylabel="North (km)")
    return _legend(figure, axes)


def _routes(results: Results) -> Figure:
    figure, grid = _panels(len(results.regions), len(design.METHODS), (3.6, 3.5))
    top = max(problem.prizes.max() for problem in results.area.regions.values())
    scale = ScalarMappable(Normalize(0, top), _PALE)
    for row, (region, problem) in zip(grid, results.area.regions.items(), strict=True):
        km, risk = (problem.costs.xy - _origin(results)) / 1000, problem.prizes[problem.targets]
        for axes, (method, setup) in zip(row, design.METHODS.items(), strict=True):
            route = results.typical_route(region, setup)
            _cells(axes, km[problem.targets], facecolors=scale.to_rgba(risk))
            axes.plot(*km[route].T, color="#102a54", lw=0.7)
            axes.plot(*km[route[0]], "k*", ms=12, mec="white")
            share = problem.prizes[route[1:-1]].sum() / risk.sum()
            axes.set_title(f"{region}, {method}: {100 * share:.1f} % of the risk", fontsize=10)
    figure.colorbar(scale, ax=grid, label="Risk level", shrink=0.5)
    figure.supxlabel("East (km)")
    figure.supylabel("North (km)")
    return figure


def _along(results: Results) -> Figure:
    figure, grid = _panels(2, len(results.regions))
    for (agr, adr), (region, problem) in zip(grid.T, results.area.regions.items(), strict=True):
        for method, setup in design.METHODS.items():
            flown, *curves = along(problem, results.typical_route(region, setup))
            for axes, curve in zip((agr, adr), curves, strict=True):
                axes.plot(flown / 1000, curve, color=COLOURS[method], label=method)
        agr.set(title=region, ylabel="AGR so far (higher is better)")
        # The way to the first cell dwarfs the rest.
        top = 2 * max(line.get_ydata()[-1] for line in adr.lines)
        adr.set(xlabel="Flown (km)", ylabel="ADR so far (m; lower is better)", ylim=(0, top or 1))
    return _legend(figure, grid[0, 0])


def _convergence(results: Results) -> Figure:
    """Change 2 alters the fitness itself, so only the lower row compares the two."""
    figure, grid = _panels(2, len(results.regions))
    for (own, shared), region in zip(grid.T, results.regions, strict=True):
        for axes, method, setup in (
            (own, "IMOCPO", IMOCPO),
            (shared, "IMOCPO", IMOCPO._replace(growing_weight=False)),
            (shared, "CPO", CPO),
        ):
            curves = results.curves(region, setup, "fitness")
            _band(axes, curves, 0, color=COLOURS[method], label=method)
        own.set(title=region, ylabel="Best fitness (lower is better)")
        shared.set(xlabel="Iteration", ylabel="Best fitness without change 2")
    return _legend(figure, grid[1, 0])


def _learning(results: Results) -> Figure:
    figure, (row,) = _panels(1, len(results.regions))
    for axes, region in zip(row, results.regions, strict=True):
        for name, label, colour in (
            ("training", "Training flights, exploring", "grey"),
            ("policy", "Learned policy", COLOURS["DNHRF"]),
        ):
            _band(axes, results.coverage_curves(region, name), 1, color=colour, label=label)
        fixed = max(results.values(region, r, "risk_coverage")[0] for r in design.FIXED_RADII)
        axes.axhline(fixed, color=COLOURS["NHRF"], ls="--", label="Best fixed radius")
        best = results.values(region, design.DNHRF, "risk_coverage").mean()
        axes.axhline(best, color="black", ls=":", label="Best flight (DNHRF)")
        axes.set(title=region, xlabel="Round of training", ylabel=_RISK)
    return _legend(figure, row[0])


def _weights(results: Results) -> Figure:
    figure, ((axes,),) = _panels(1, 1, (5, 4.4))
    scores = np.full((5, 5), np.nan)
    for variant, score in ranked_weights(results).items():
        risk, distance, _ = variant.weights
        scores[round(10 * distance) - 1, round(10 * risk) - 1] = score
        text = f"{score:.2f}" + "\n(paper)" * (variant == IMOCPO)
        axes.text(risk, distance, text, ha="center", va="center")
    extent = (0.05, 0.55) * 2
    image = axes.imshow(scores, _PALE, origin="lower", extent=extent)
    axes.set(xlabel="Weight of risk", ylabel="Weight of distance (coverage has the rest)")
    figure.colorbar(image, label="Score (higher is better)", shrink=0.8)
    return figure


def _ablation(results: Results) -> Figure:
    figure, (row,) = _panels(1, len(design.ABLATIONS), (5.5, 3.8))
    for axes, (whole, less) in zip(row, design.ABLATIONS.items(), strict=True):
        for number, region in enumerate(results.regions):
            usual = results.values(region, whole, "risk_coverage")
            samples = [results.values(region, v, "risk_coverage") for v in less.values()]
            found = [difference(usual, sample) for sample in samples]
            places = np.arange(len(less)) + 0.6 * ((number + 0.5) / len(results.regions) - 0.5)
            means, margins = [d.mean for d in found], [d.high - d.mean for d in found]
            axes.errorbar(means, places, xerr=margins, fmt="o", ms=4, label=region)
        axes.axvline(0, color="grey", lw=0.8)
        axes.set_yticks(range(len(less)), [f"without {change}" for change in less])
        axes.set(title=f"Length by {whole.length_rule}", xlabel="Change in risk coverage (points)")
        axes.invert_yaxis()
    return _legend(figure, row[0])


def figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    """Each figure's name, its caption and itself."""
    site, curve = results.area.site, results.area.elbow
    if site and not site.terrain.is_flat:
        yield "dem", "The ground", _dem(site, _origin(results))
    if curve:
        yield "elbow", "K-means error against the number of regions", _elbow(curve)
        yield "regions", "The regions and their bases", _regions(results)
    yield "routes", "Each method's median route", _routes(results)
    yield "along", "AGR and ADR along the median routes", _along(results)
    yield "convergence", "Convergence: means and quartiles", _convergence(results)
    yield "learning", "DNHRF's learning: means and quartiles", _learning(results)
    yield "weights", "The weight search on A1", _weights(results)
    yield "ablation", "IMOCPO less one change, with 95 % intervals", _ablation(results)
