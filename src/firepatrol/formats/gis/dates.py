"""Dates as spreadsheets write them."""

from datetime import UTC, datetime

DATE_FORMS = (
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d %b %Y",
    "%d-%b-%Y", "%b %d, %Y",
)  # fmt: skip


def date_in(text: str, form: str) -> datetime | None:
    try:
        return datetime.strptime(text, form).replace(tzinfo=UTC)
    except ValueError:
        return None


def sure_date(text: str) -> datetime | None:
    """None unless the text can be only one day: 03/04/2026 can be two."""
    days = {date_in(text, form) for form in DATE_FORMS} - {None}
    return days.pop() if len(days) == 1 else None
