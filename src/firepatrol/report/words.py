"""Numbers as a pilot reads them. What is not known shows as a dash."""

import math

from firepatrol.report.content import UNKNOWN


def number(value: float) -> str:
    return f"{round(value):,}".replace(",", "\N{NO-BREAK SPACE}" if abs(value) >= 10_000 else "")


def count(value: float, noun: str) -> str:
    return f"{number(value)} {noun}{'' if value == 1 else 's'}"


def metres(value: float | None) -> str:
    return UNKNOWN if value is None else f"{number(value)} m"


def distance(value_m: float) -> str:
    return metres(value_m) if value_m < 1000 else f"{value_m / 1000:.1f} km"


def heights(lowest_m: float | None, highest_m: float | None) -> str:
    if lowest_m is None or highest_m is None:
        return UNKNOWN
    if round(lowest_m) == round(highest_m):
        return metres(lowest_m)
    return f"{number(lowest_m)}{' to ' if lowest_m < 0 else '–'}{metres(highest_m)}"


def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def percent(share: float | None, digits: int = 0) -> str:
    """Rounded down, so that 100 % is all of it and a battery is never flattered."""
    if share is None:
        return UNKNOWN
    value = math.floor(share * 10 ** (digits + 2) + 1e-3) / 10**digits
    return "100 %" if value == 100 else f"{value:.{digits}f} %"


def share(part: float, whole: float) -> str:
    """To the nearest tenth of a per cent, as the command line gives it."""
    return percent(round(part / whole, 3) if whole else None, 1)


def place(lat: float, lon: float) -> str:
    return f"{lat:.5f}, {lon:.5f}"
