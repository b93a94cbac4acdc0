"""Dates with a time of day, which a change of time zone may have moved into another period."""

import datetime
import zoneinfo

import numpy as np

from ....core.dates import moved_by_zone
from ....validation.project.read_options import ReadOptions
from ...cells.stamp import Clock, Stamp, Stamps, of_date, of_kind
from ...log import Log, Place

_MIDNIGHT = Clock(0, None)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def local_dates(stamps: Stamps, place: Place, options: ReadOptions, log: Log) -> Stamps:
    """The dates in the zone that the source names. Without one, none may look moved."""
    dates = of_kind(stamps, "date")
    clocks = [stamp.clock or _MIDNIGHT for stamp in dates.values()]
    if all(clock == _MIDNIGHT for clock in clocks):
        return stamps
    if options.timezone:
        log.decide("timezone", options.timezone)
        zone = zoneinfo.ZoneInfo(options.timezone)
        return stamps | {slot: _in_zone(stamp, zone) for slot, stamp in dates.items()}
    days = np.array([stamp.day for stamp in dates.values()])
    universal = all(clock.offset == 0 for clock in clocks)
    moved = moved_by_zone(days, np.array([clock.seconds for clock in clocks]), universal)
    if moved:
        message = (
            f"{place(list(dates)[moved[0]])} looks like the edge of a day in another time zone, "
            "and may belong to another period. Set the source key `timezone` to that of the data, "
            'as in "Europe/Madrid"'
        )
        if moved[1] and not options.date_format:
            log.stop(f'{message}, or take the dates as written with `date_format` = "%Y-%m-%d".')
        log.find("dates-as-written", f"{message}. The dates were taken as written.")
    return stamps


def _in_zone(stamp: Stamp, zone: zoneinfo.ZoneInfo) -> Stamp:
    """A time without a zone is in UTC, but a plain midnight is only a date."""
    if stamp.clock is None or stamp.clock == _MIDNIGHT:
        return stamp
    since = datetime.timedelta(stamp.day, stamp.clock.seconds - (stamp.clock.offset or 0))
    return of_date((_EPOCH + since).astimezone(zone).date())._replace(flag=stamp.flag)
