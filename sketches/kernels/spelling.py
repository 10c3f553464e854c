"""The canonical text of dates, times, durations and decimals. native/spelling.c writes the same."""

NANOSECONDS = 10**9
_DAYS_IN_400_YEARS = 146_097


def date_text(days: int) -> str:
    """Days since 1970, in the Gregorian calendar and in any year."""
    from datetime import date

    eras, rest = divmod(days + 719_162, _DAYS_IN_400_YEARS)
    day = date.fromordinal(rest + 1)
    return f"{day.year + 400 * eras:04}-{day.month:02}-{day.day:02}"


def _fraction(nanoseconds: int) -> str:
    return f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(abs(nanoseconds), NANOSECONDS)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "-" * (nanoseconds < 0) + clock + _fraction(fraction)


def duration_text(nanoseconds: int, months: int = 0) -> str:
    """ISO 8601, in which each part has its own sign. A day is 24 hours."""
    seconds, fraction = divmod(abs(nanoseconds), NANOSECONDS)
    sign = "-" * (nanoseconds < 0)
    days, hours, minutes = seconds // 86_400, seconds // 3600 % 24, seconds // 60 % 60
    calendar = f"{months}M" * bool(months) + f"{sign}{days}D" * bool(days)
    clock = f"{sign}{hours}H" * bool(hours) + f"{sign}{minutes}M" * bool(minutes)
    if seconds % 60 or fraction or not (calendar or clock):
        clock += f"{sign}{seconds % 60}{_fraction(fraction)}S"
    return f"P{calendar}{'T' * bool(clock)}{clock}"


def decimal_text(unscaled: int, scale: int) -> str:
    if scale <= 0:
        return str(unscaled * 10**-scale)
    whole, fraction = divmod(abs(unscaled), 10**scale)
    return "-" * (unscaled < 0) + f"{whole}.{fraction:0{scale}}".rstrip("0").rstrip(".")
