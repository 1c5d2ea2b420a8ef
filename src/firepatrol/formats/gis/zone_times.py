"""Whether a zone is surely inactive on a day. Whatever cannot be read leaves it active."""

import json
import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from firepatrol.formats.gis.dates import sure_date
from firepatrol.formats.gis.vectors.feature import Feature, lowered
from firepatrol.formats.gis.vectors.properties import Properties

_PERIODS = ("applicability", "limitedapplicability")
_STARTS = ("startdatetime", "begin", "validfrom", "startdate", "start")
_ENDS = ("enddatetime", "end", "validto", "validuntil", "enddate")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_DAY = timedelta(days=1)
_CLOCK_AHEAD_H, _CLOCK_BEHIND_H = 3.5, 1.5  # how far legal time runs from the sun's

Span = tuple[datetime, datetime]


def periods_of(feature: Feature) -> list[Properties]:
    """When the zone applies. No period means always."""
    periods = _stated_periods(feature)
    return periods if all(map(_is_limited, periods)) else []


def has_unclear_dates(feature: Feature) -> bool:
    ends = (period.get(*keys) for period in _stated_periods(feature) for keys in (_STARTS, _ENDS))
    return any(re.search(r"\d[/.-]\d", str(end)) and not _span(end) for end in ends)


def _stated_periods(feature: Feature) -> list[Properties]:
    listed = feature.properties.get(*_PERIODS)
    if isinstance(listed, str):  # a GIS keeps nested JSON as text
        try:
            listed = json.loads(listed)
        except (ValueError, RecursionError):
            return []
    if listed is None:  # a bare number under a key such as `end` may be anything
        ends = {"start": feature.properties.get(*_STARTS), "end": feature.properties.get(*_ENDS)}
        listed = {key: end for key, end in ends.items() if len(str(end)) >= len("YYYYMMDD")}
    return [Properties(one) for one in _each(listed)]


def times_text(feature: Feature) -> str:
    """For people; empty where the zone always applies."""
    texts = []
    for period in periods_of(feature):
        start, end = period.get(*_STARTS), period.get(*_ENDS)
        words = [start and f"from {start}", end and f"until {end}"]
        words += ["on a schedule"] * bool(_schedule(period))
        texts.append(" ".join(filter(None, words)))
    return ", ".join(texts[:3]) + ", …" * (len(texts) > 3)


def is_inactive(feature: Feature, day: date) -> bool:
    """Files give UTC and pilots mean their own day, so the zone must be inactive on both."""
    periods = periods_of(feature)
    if not periods or not date.min.year < day.year < date.max.year:
        return False
    midnight = datetime.combine(day, time.min, UTC)
    sun_h = feature.parts[0].centroid.x / 15
    window = (
        midnight - timedelta(hours=max(sun_h + _CLOCK_AHEAD_H, 0)),
        midnight + _DAY - timedelta(hours=min(sun_h - _CLOCK_BEHIND_H, 0)),
    )
    return not any(_may_apply(period, window) for period in periods)


def _each(listed: Any) -> list[dict[str, Any]]:
    return [lowered(one) for one in (listed if isinstance(listed, list) else [listed])]


def _schedule(period: Properties) -> list[dict[str, Any]]:
    listed = period.get("schedule", "dailyperiod")
    return _each(listed) if isinstance(listed, list | dict) else []


def _is_limited(period: Properties) -> bool:
    if str(period.get("permanent")).upper() in ("YES", "TRUE"):
        return False
    return bool(_span(period.get(*_STARTS)) or _span(period.get(*_ENDS)) or _schedule(period))


def _may_apply(period: Properties, window: Span) -> bool:
    first, last = _span(period.get(*_STARTS)), _span(period.get(*_ENDS))
    if first and last and last[1] <= first[0]:  # a mistake, or a stand-in for no end
        return True
    start = max(window[0], first[0]) if first else window[0]
    end = min(window[1], last[1]) if last else window[1]
    schedule = _schedule(period)
    return start < end and (not schedule or any(_on_schedule(s, (start, end)) for s in schedule))


def _span(value: Any) -> Span | None:
    """The time that a text stands for: a moment, or a whole day, month or year."""
    text = str(value).strip().upper().replace("/", "-").removesuffix(" UTC")
    try:
        if found := re.fullmatch(r"((?:19|2\d)\d\d)(?:-(\d\d))?", text):
            year, month = int(found[1]), int(found[2] or 1)
            after = divmod(year * 12 + (month if found[2] else 12), 12)
            return datetime(year, month, 1, tzinfo=UTC), datetime(
                after[0], after[1] + 1, 1, tzinfo=UTC
            )
        moment = (len(text) < 13 and sure_date(str(value).strip())) or datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        # Databases write an empty date as 1899 or 1970, and a date alone as its midnight.
        whole_day = moment.time() == time.min and not re.search(r"T.*[Z+-]", text)
        return (moment, moment + whole_day * _DAY) if moment.year > 1970 else None
    except (ValueError, OverflowError):
        return None


def _on_schedule(entry: dict[str, Any], window: Span) -> bool:
    days = [word[:3] for word in re.findall("[A-Z]+|-", str(entry.get("day")).upper())]
    if not days or not set(days) <= set(_WEEKDAYS):  # ANY, a range or a holiday
        return True
    opens, closes = _clock(entry.get("starttime")), _clock(entry.get("endtime"))
    for shift in range(-2, 4):
        day = window[0].date() + shift * _DAY
        start = datetime.combine(day, opens or time(tzinfo=UTC))
        end = datetime.combine(day, closes or time(tzinfo=UTC))
        end += _DAY * (end <= start)
        if "endevent" in entry and not closes:  # sunrise may be that of the next day
            end += _DAY
        if _WEEKDAYS[day.weekday()] in days and start < window[1] and window[0] < end:
            return True
    return False


def _clock(value: Any) -> time | None:
    try:
        clock = time.fromisoformat(str(value).strip().upper())
    except ValueError:
        return None
    return clock if clock.tzinfo else clock.replace(tzinfo=UTC)
