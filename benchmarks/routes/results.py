"""Tables and the plot, from the rows of results."""

from collections import defaultdict
from pathlib import Path
from statistics import mean

Row = dict[str, str]


def _grouped(rows: list[Row], *keys: str) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _column(rows: list[Row], key: str) -> list[float]:
    return [float(row[key]) for row in rows]


def _gaps(rows: list[Row]) -> list[float]:
    """Per cent under the best known score."""
    return [100 * (1 - float(row["score"]) / float(row["best"])) for row in rows if row["best"]]


def table(rows: list[Row]) -> str:
    lines = [
        "| Instance | Solver | Limit (s) | Runs | Mean | Range | Gap (%) | Took (s) | Peak (MB) |",
        "|---|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for names, runs in _grouped(rows, "case", "solver", "limit_s").items():
        scores, gaps = _column(runs, "score"), _gaps(runs)
        cells = (
            *names,
            len(runs),
            f"{mean(scores):.1f}",
            f"{min(scores):.0f} to {max(scores):.0f}",
            f"{mean(gaps):.2f}" if gaps else "",
            f"{max(_column(runs, 'took_s')):.2f}",
            f"{max(_column(runs, 'peak_mb')):.0f}",
        )
        lines.append(f"| {' | '.join(map(str, cells))} |")
    lines.append("")
    for (solver, limit), runs in _grouped(rows, "solver", "limit_s").items():
        if gaps := _gaps(runs):
            lines.append(
                f"{solver} at {limit} s: mean gap {mean(gaps):.3f} %, or "
                f"{mean(max(gap, 0) for gap in gaps):.3f} % if beating the best known counts as 0; "
                f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)} runs reach it"
            )
    return "\n".join(lines)


def plot(rows: list[Row], path: Path) -> None:
    """Quality against time. Each point is the mean of separate runs with that limit."""
    from matplotlib.figure import Figure

    by_case = _grouped(rows, "case")
    figure = Figure(figsize=(3.6 * len(by_case), 3.4), layout="constrained")
    panels = figure.subplots(1, len(by_case), sharey=True, squeeze=False)[0]
    for panel, ((case,), of_case) in zip(panels, by_case.items(), strict=True):
        for (solver,), of_solver in _grouped(of_case, "solver").items():
            by_limit = _grouped(of_solver, "limit_s")
            limits = [float(limit) for (limit,) in by_limit]
            shares = [[100 - gap for gap in _gaps(runs)] for runs in by_limit.values()]
            panel.plot(limits, list(map(mean, shares)), "o-", markersize=4, label=solver)
            panel.fill_between(limits, list(map(min, shares)), list(map(max, shares)), alpha=0.2)
        panel.set(title=case, xscale="log", xlabel="Time limit on one core (s)")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Risk collected (% of the reference)")
    panels[0].legend(loc="lower left")
    figure.savefig(path, dpi=110)
