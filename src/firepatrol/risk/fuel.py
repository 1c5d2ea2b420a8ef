"""From a raster's class codes to how fiercely its ground burns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.core.table import BadTable, read_table
from firepatrol.geo.raster import Values
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.fuels import SCHEMES, Fuel

MAX_CLASSES = 2000
_UNLISTED_SHARE = 0.01
_NO_DATA = (0, -1, -128, 255, 9999, 32767, 65535)
_CODE = ("code", "value", "class", "fuel", "fuelcode", "gridvalue", "id")
_HAZARD = ("hazard", "risk", "weight", "score", "flammability")


class UnknownFuels(InputError):
    """A fuel raster's codes fit no scheme, or more than one."""

    code = "UNKNOWN_FUELS"


@dataclass(frozen=True)
class Legend:
    """The classes that a raster holds, with each one's share of the known ground."""

    scheme: str
    fuels: dict[int, Fuel]
    shares: dict[int, float]

    def hazards(self, codes: Values) -> Values:
        """NaN where the code is missing or unknown."""
        known = np.array(sorted(self.fuels), np.float32)
        hazards = np.array([self.fuels[int(code)].hazard for code in known], np.float32)
        index = np.searchsorted(known, codes).clip(max=len(known) - 1)
        return np.where(known[index] == codes, hazards[index], np.float32(np.nan))


def legend_of(codes: Values, settings: RiskSettings, notes: list[str]) -> Legend:
    name = f"The fuel map {settings.fuel[0].name}"
    own = read_fuel_table(settings.fuel_table) if settings.fuel_table else {}
    values, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    if len(values) > MAX_CLASSES or (values % 1).any():
        raise UnknownFuels(
            f"{name} does not hold class codes: it has {len(values)} values from {values[0]:g} to "
            f"{values[-1]:g}. Check the file and its band, and resample it by nearest neighbour."
        )
    pixels = {
        int(code): int(count)
        for code, count in zip(values, counts, strict=True)
        if code not in _NO_DATA or int(code) in own
    }
    if not pixels:
        raise UnknownFuels(f"{name} has only nodata here. Check the file and its band.")
    total = sum(pixels.values())
    shares = {code: count / total for code, count in pixels.items()}
    left = {code: share for code, share in shares.items() if code not in own}
    scheme: str | None = settings.scheme
    if scheme is None and sum(left.values()) > _UNLISTED_SHARE:
        scheme = _only_scheme(shares, name, bool(own))
    table = SCHEMES.get(scheme or "", {}) | own
    sources = (scheme, settings.fuel_table.name if settings.fuel_table else None)
    label = " and ".join(filter(None, sources))
    if unlisted := [code for code in shares if code not in table]:
        problem = f"{name} has codes that are not in {label}: {_listed(unlisted)}."
        if sum(shares[code] for code in unlisted) > _UNLISTED_SHARE:
            raise UnknownFuels(f"{problem} Check --scheme, or list them in a --fuel-table.")
        notes.append(f"{problem} That ground has no risk value.")
    known = [code for code in shares if code in table]
    return Legend(label, {code: table[code] for code in known}, {c: shares[c] for c in known})


def _only_scheme(shares: dict[int, float], name: str, has_table: bool) -> str | None:
    fitting = [
        scheme
        for scheme, fuels in SCHEMES.items()
        if sum(share for code, share in shares.items() if code not in fuels) <= _UNLISTED_SHARE
    ]
    if len(fitting) > 1:
        raise UnknownFuels(
            f"{name} has codes ({_listed(list(shares))}) that mean different things in "
            f"{' and '.join(fitting)}. Say which with --scheme."
        )
    if not fitting and not has_table:
        raise UnknownFuels(
            f"{name} has codes ({_listed(list(shares))}) that fit none of {', '.join(SCHEMES)}. "
            "List them in a --fuel-table: a CSV with the columns code and hazard (0 to 1)."
        )
    return fitting[0] if fitting else None


def _listed(codes: list[int]) -> str:
    return ", ".join(map(str, codes[:12])) + ", …" * (len(codes) > 12)


def read_fuel_table(path: Path) -> dict[int, Fuel]:
    """A CSV of code, hazard and, if wanted, name."""
    table = read_table(
        path, lambda names: bool({*_CODE} & {*names} and {*_HAZARD} & {*names}), "code and hazard"
    )
    code_at, hazard_at, name_at = map(table.find, (_CODE, _HAZARD, ("name", "label")))
    assert code_at is not None and hazard_at is not None
    codes, hazards = table.numbers(code_at), table.numbers(hazard_at)
    if not len(codes):
        raise BadTable(f"{path} has no rows under its header. List each code with its hazard.")
    names = [""] * len(codes) if name_at is None else [cell for _, cell in table.cells(name_at)]
    if table.in_percent(hazard_at):
        hazards /= 100
    fuels: dict[int, Fuel] = {}
    for row, (code, hazard, name) in enumerate(zip(codes, hazards, names, strict=True)):
        if not code.is_integer():
            raise table.fault_at(row, code_at, "is not a whole number. Correct it.")
        if not 0 <= hazard <= 1:
            raise table.fault_at(row, hazard_at, "is not from 0 (does not burn) to 1. Correct it.")
        if fuels.setdefault(int(code), Fuel(name, float(hazard))).hazard != hazard:
            raise table.fault_at(row, code_at, "is listed twice. Keep one line.")
    return fuels
