"""`summary.json`: a patrol's figures, for programs."""

from typing import Any

from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.safety.failsafes import FailsafeReport
from firepatrol.safety.radio import LinkGap

FORMAT_VERSION = 1


def file_stem(number: int) -> str:
    return f"sortie-{number:02d}"


def summary_of(patrol: Patrol) -> dict[str, Any]:
    site = patrol.site
    summary = {
        "format_version": FORMAT_VERSION,
        "site": site.name,
        "generated": site.generated,
        "planner": patrol.planner,
        "seed": patrol.seed,
        "cell_m": site.targets.cell_m,
        "rule": site.targets.rule,
        "over_terrain": not site.terrain.is_flat,
        "targets": len(site.targets),
        "risk_total": patrol.risk_total,
        "risk_collected": patrol.risk_collected,
        "cells": sum(len(sortie.cells) for sortie in patrol.sorties),
        "warnings": list(patrol.warnings),
        "sorties": [_sortie(number, one) for number, one in enumerate(patrol.sorties, start=1)],
    }
    if patrol.bound is not None:
        summary["bound"] = round(patrol.bound, 3)
    if patrol.seen_share is not None:
        summary["seen_share"] = round(patrol.seen_share, 4)
    return summary


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits)


def _gap(gap: LinkGap) -> dict[str, Any]:
    """Items count from 1, as ground stations show them."""
    times = {"start_s": _rounded(gap.start_s), "end_s": _rounded(gap.end_s)}
    return times | {"first_item": gap.first_item + 1, "last_item": gap.last_item + 1}


def _failsafes(report: FailsafeReport) -> dict[str, Any]:
    return {
        "parameters": dict(report.parameters),
        "safe": report.safe,
        "lost_link": report.link_sentence,
        "low_battery": report.battery_sentence,
        "return_switch": report.switch_sentence,
        "highest_m": _rounded(report.highest_m),
        "over_ceiling": report.over_ceiling,
    }


def _sortie(number: int, sortie: Sortie) -> dict[str, Any]:
    mission, verdict, prediction = sortie.mission, sortie.verdict, sortie.verdict.prediction
    intent, radio = sortie.intent, verdict.radio
    px4_failsafes = dict(intent.failsafes) if "RTL_RETURN_ALT" in intent.failsafes else {}
    return {
        "file": f"{file_stem(number)}.plan",
        "drone": sortie.drone,
        "vehicle": sortie.vehicle.name,
        "firmware": intent.limits.firmware,
        "base": list(mission.home or ()),
        "home_amsl_m": mission.home_amsl_m,
        "start_s": _rounded(sortie.start_s),
        "cells": len(sortie.cells),
        "risk": sortie.risk,
        "items": len(mission.items),
        "length_m": _rounded(prediction.length_m),
        "climb_m": _rounded(prediction.climb_m),
        "duration_s": _rounded(prediction.duration_s),
        "energy_m": _rounded(prediction.cost_m),
        "budget_m": _rounded(sortie.budget_m),
        "budget_used": _rounded(prediction.cost_m / sortie.budget_m, 4),
        "battery_left": _rounded(verdict.battery_left, 4),
        "lowest_m": _rounded(verdict.lowest_m),
        "highest_m": _rounded(verdict.highest_m),
        "highest_case_m": _rounded(verdict.highest_case_m),
        "worst_case_m": _rounded(verdict.worst_case_m),
        "safe_return_amsl_m": verdict.safe_return_amsl_m,
        "px4_parameters": {"RTL_RETURN_ALT": verdict.return_alt_m} | px4_failsafes,
        "failsafes": _failsafes(verdict.failsafes) if verdict.failsafes else None,
        "out_of_sight_share": _rounded(radio.out_of_sight_share, 4) if radio else None,
        "link_gaps": [_gap(gap) for gap in radio.gaps] if radio else None,
        "camera": intent.camera.name if intent.camera else None,
        "seen_share": intent.seen_share,
        "warnings": [finding.text for finding in verdict.warnings],
    }
