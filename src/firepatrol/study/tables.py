"""The study's tables."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from firepatrol.routing.measures import HIGH_RISK
from firepatrol.routing.paper.porcupines import IMOCPO, Variant
from firepatrol.study import design
from firepatrol.study.results import MEASURES, Results
from firepatrol.study.statistics import Difference, deviation, difference
from firepatrol.study.table import ResultTable, Row

_COMPARED = ("length", "high_risk_coverage", "risk_coverage")
_JUDGED = {"agr": 1, "adr": -1, "grid_coverage": 1, "risk_coverage": 1}
_RISK = MEASURES["risk_coverage"]


def _change(found: Difference) -> dict[str, float]:
    return {"Change": found.mean, "95 % from": found.low, "95 % to": found.high, "p": found.p}


def _weights(variant: Variant) -> dict[str, float]:
    return dict(zip(("w risk", "w distance", "w coverage"), variant.weights, strict=True))


def _groups(results: Results) -> dict[str, Sequence[str]]:
    return {region: [region] for region in results.regions} | {"all": results.regions}


def regions(results: Results) -> ResultTable:
    rows: list[Row] = []
    for name, problem in results.area.regions.items():
        risk = problem.prizes[problem.targets]
        rows.append(
            {"Region": name, "Targets": len(risk), "Total risk": risk.sum()}
            | {"Mean risk": risk.mean(), "High-risk cells": int((risk >= HIGH_RISK).sum())}
            | {"Range (m)": float(problem.trips[0].budget)}
        )
    return ResultTable("regions", "Regions", "A high-risk cell has a level of 15 or more.", rows)


def table_2(results: Results) -> ResultTable:
    rows = [
        {"Region": region, "Method": method}
        | results.means(region, setup)
        | {"SD of risk coverage": deviation(results.values(region, setup, "risk_coverage"))}
        for region, (method, setup) in product(results.regions, design.METHODS.items())
    ]
    note = "Means over the seeds, under the range rule. NHRF and DNHRF are reconstructions."
    return ResultTable("table-2", "Table 2: the methods side by side", note, rows)


def tables_3_and_4(results: Results) -> tuple[ResultTable, ResultTable]:
    spreads: list[Row] = []
    tests: list[Row] = []
    for (rule, pair), (group, members), name in product(
        design.LENGTH_RULES.items(), _groups(results).items(), _COMPARED
    ):
        cpo, imocpo = (results.values(members, variant, name) for variant in pair)
        found = difference(cpo, imocpo)
        head = {"Length rule": rule, "Region": group, "Measure": MEASURES[name]}
        spreads.append(
            head
            | {"CPO": cpo.mean(), "CPO SD": deviation(cpo)}
            | {"IMOCPO": imocpo.mean(), "IMOCPO SD": deviation(imocpo), "Runs each": len(cpo)}
        )
        tests.append(
            head
            | _change(found)
            | {"t": found.t, "Cohen's d": found.d, "d from": found.d_low, "d to": found.d_high}
        )
    note = (
        "IMOCPO less CPO, by Welch's t-test, with 95 % confidence intervals and no correction for "
        "the number of tests. Rows for all regions count the regions' differences as scatter."
    )
    return (
        ResultTable(
            "table-3", "Table 3: CPO and IMOCPO", "Means and standard deviations.", spreads
        ),
        ResultTable("table-4", "Table 4: significance", note, tests),
    )


def ranked_weights(results: Results) -> dict[Variant, float]:
    """Best first. Each measure is scaled from 0, for the worst triple, to 1, for the best."""
    means = np.array(
        [
            [sign * results.values("A1", variant, name).mean() for name, sign in _JUDGED.items()]
            for variant in design.WEIGHTED
        ]
    )
    scores = ((means - means.min(axis=0)) / np.maximum(np.ptp(means, axis=0), 1e-9)).mean(axis=1)
    return {design.WEIGHTED[k]: float(scores[k]) for k in np.argsort(-scores, kind="stable")}


def weight_search(results: Results) -> ResultTable:
    rows = [
        {"Rank": rank} | _weights(variant) | {"Score": score} | results.means("A1", variant)
        for rank, (variant, score) in enumerate(ranked_weights(results).items(), start=1)
    ]
    note = (
        "IMOCPO on A1. The score is the mean of AGR, ADR, grid coverage and risk coverage, each "
        "scaled from 0 for the worst triple to 1 for the best."
    )
    return ResultTable("weights", "The weight search", note, rows)


def sensitivity(results: Results) -> ResultTable:
    usual = results.values("A1", IMOCPO, "risk_coverage")
    rows = [
        {"Weight": name, "Moved by (%)": percent}
        | _weights(variant)
        | {MEASURES[judged]: results.values("A1", variant, judged).mean() for judged in _JUDGED}
        | _change(difference(usual, results.values("A1", variant, "risk_coverage")))
        for (name, percent), variant in design.PERTURBED.items()
    ]
    note = (
        "One of the paper's weights is moved, and all are scaled to sum to 1. The change is in "
        "points of risk coverage on A1."
    )
    return ResultTable("sensitivity", "Sensitivity to the weights", note, rows)


def ablation(results: Results) -> ResultTable:
    rows: list[Row] = []
    for (whole, less), region in product(design.ABLATIONS.items(), results.regions):
        usual = results.values(region, whole, "risk_coverage")
        rows += [
            {"Length rule": whole.length_rule, "Region": region, "Left out": change}
            | results.means(region, variant)
            | _change(difference(usual, results.values(region, variant, "risk_coverage")))
            for change, variant in ({"nothing": whole} | less).items()
        ]
    note = "IMOCPO with one change left out. The change is in points of risk coverage."
    return ResultTable("ablation", "Ablation of the five changes", note, rows)


def learning(results: Results) -> ResultTable:
    rows: list[Row] = []
    for region in results.regions:
        learned = results.values(region, design.DNHRF, "risk_coverage")
        rivals = {
            f"fixed at {radius.cells:g} cells": results.values(region, radius, "risk_coverage")
            for radius in design.FIXED_RADII
        }
        best_fixed = max(rivals, key=lambda name: rivals[name][0])
        rivals["random, best flight"] = results.values(region, design.UNLEARNED, "risk_coverage")
        rivals["learned, last policy"] = results.coverage_curves(region, "policy")[:, -1]
        rivals["learned, best flight (DNHRF)"] = learned
        rows += [
            {"Region": region, "Radius": name + " (best)" * (name == best_fixed)}
            | {_RISK: values.mean(), "SD": deviation(values)}
            | _change(difference(rivals[best_fixed], values))
            for name, values in rivals.items()
        ]
    note = (
        "The change is from the best fixed radius. The random radius flies as often as DNHRF and "
        "learns nothing."
    )
    return ResultTable("learning", "What DNHRF learns", note, rows)


def timing(results: Results) -> ResultTable:
    """Kept apart from the others, which never differ from one machine or day to the next."""
    rows = [
        {"Region": region, "Method": method}
        | {"Time (s)": np.mean([record.seconds for record in results.records(region, setup)])}
        for region, (method, setup) in product(
            results.regions, (design.METHODS | {"IMOCPO, density": design.BY_DENSITY}).items()
        )
    ]
    return ResultTable("time", "Table 3: time", "Mean processor time a run, once compiled.", rows)
