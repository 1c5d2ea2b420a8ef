"""The paper's claims, each judged by the study's own runs."""

from firepatrol.routing.paper.porcupines import IMOCPO
from firepatrol.study import published
from firepatrol.study.design import LENGTH_RULES, METHODS
from firepatrol.study.results import Results
from firepatrol.study.runs import Setup
from firepatrol.study.statistics import difference
from firepatrol.study.table import ResultTable, Row
from firepatrol.study.tables import ranked_weights


def _claim(text: str, held: list[bool], found: str) -> Row:
    verdict = "holds" if all(held) else "holds in part" if any(held) else "does not hold"
    return {"Claim": text, "Verdict": verdict, "Found": found}


def _beats(results: Results, text: str, pair: tuple[Setup, Setup], name: str) -> Row:
    """Whether the pair's second has more than its first, or for length, less."""
    wanted = -1 if name == "length" else 1
    unit = {"length": "m", "cells": "cells"}.get(name, "points")
    found = {
        region: difference(*(results.values(region, setup, name) for setup in pair))
        for region in results.regions
    }
    words = ", ".join(
        f"{region} {change.mean:+.{int(unit == 'points')}f}" + ("" if change.sign else " (unclear)")
        for region, change in found.items()
    )
    return _claim(text, [change.sign == wanted for change in found.values()], f"{words} {unit}")


def claims(results: Results) -> ResultTable:
    rows = []
    if curve := results.area.elbow:
        text = f"The elbow is at k = {published.REGIONS}"
        rows.append(_claim(text, [curve.k == published.REGIONS], f"k = {curve.k}"))
    for more, less in (("DNHRF", "NHRF"), ("IMOCPO", "NHRF"), ("DNHRF", "IMOCPO")):
        text = f"{more} covers more risk than {less}"
        rows.append(_beats(results, text, (METHODS[less], METHODS[more]), "risk_coverage"))
    for less in ("NHRF", "DNHRF"):
        text = f"IMOCPO visits more cells than {less}"
        rows.append(_beats(results, text, (METHODS[less], IMOCPO), "cells"))
    for rule, pair in LENGTH_RULES.items():
        rows.append(_beats(results, f"IMOCPO flies less far than CPO ({rule})", pair, "length"))
        text = f"IMOCPO covers more high-risk cells than CPO ({rule})"
        rows.append(_beats(results, text, pair, "high_risk_coverage"))
    ranked = list(ranked_weights(results))
    rank = ranked.index(IMOCPO) + 1
    found = f"rank {rank} of {len(ranked)}; first is {ranked[0].weights}"
    rows.append(_claim(f"The best weights are {IMOCPO.weights}", [rank == 1], found))
    found = f"{results.invalid} of {len(results.runs)} routes do"
    rows.append(_claim("No route exceeds the range", [not results.invalid], found))
    note = (
        "A comparison holds in a region when its 95 % confidence interval lies on the claimed "
        "side of 0; an unclear one holds 0. Brackets name the length rule."
    )
    return ResultTable("claims", "Which claims hold", note, rows)
