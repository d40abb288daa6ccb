"""Reading and writing times. Every time in Groundlink is aware UTC."""

from datetime import UTC, datetime, timedelta

from groundlink.errors import InputError, quoted

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(text: str) -> datetime:
    """Read an ISO 8601 time or `now`. With no offset it is UTC."""
    cleaned = text.strip().upper().removesuffix("UTC").strip()
    if cleaned == "NOW":
        return datetime.now(UTC)
    try:
        time = as_utc(datetime.fromisoformat(cleaned))
    except (ValueError, OverflowError):
        raise InputError(
            f"{quoted(text)} is not a time", remedy="Write it like 2026-08-22T12:00:00Z."
        ) from None
    if not 1957 <= time.year <= 2200:
        raise InputError(f"{quoted(text)} is not between 1957 and 2200", remedy="Check the year.")
    return time


def as_utc(time: datetime) -> datetime:
    """The same instant in UTC. A naive time is taken as UTC, never as the machine's zone."""
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def from_unix(time_s: float) -> datetime:
    """A Unix time, rounded to the millisecond that messages and files carry."""
    return UNIX_EPOCH + timedelta(milliseconds=round(time_s * 1000))


def iso(time: datetime) -> str:
    """ISO 8601 UTC with milliseconds."""
    return as_utc(time).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def brief(time: datetime) -> str:
    """UTC to the second, for people."""
    return f"{as_utc(time):%Y-%m-%d %H:%M:%S}"


def duration_text(duration_s: float) -> str:
    """A length of time as M:SS, or H:MM:SS from an hour up."""
    minutes, seconds = divmod(round(abs(duration_s)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
