"""A record in words, for the Detail button of a tile."""

from datetime import datetime

from ...records.causes import in_words
from ...records.record import Record

# A record's field, its name in words, and how its value is written.
_ROWS = (
    ("reason", "What happened", "{}"),
    ("vcom", "VCOM", "code {}"),
    ("flicker", "Flicker", "{:.2f}%"),
    ("gamma_error", "Gamma error at the worst tap", "{:.1f}%"),
    ("written", "Words written", "{}"),
    ("writes_left", "Burns left, at least", "{}"),
    ("vs", "Panel supply", "{:.2f} V"),
    ("dongle", "Dongle", "{}"),
)


def detail_in_words(record: Record) -> dict[str, str]:
    rows: dict[str, str] = {"Result": record.verdict}
    if record.cause:
        rows["Cause"] = in_words(record.cause)
    for field, name, form in _ROWS:
        if (value := getattr(record, field)) not in (None, ""):
            rows[name] = form.format(value)
    if record.finished:
        rows["Finished"] = f"{datetime.fromisoformat(record.finished).astimezone():%H:%M:%S}"
    return rows
