"""When a pipeline retrains."""

import datetime as dt
import re
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import field_validator, model_validator

from planloop.config.compat import cron_parser
from planloop.core.errors import InputError
from planloop.core.settings import Settings

# Stored configs may have these, such as `5L`. They need no schedule to plan or to run from cron.
_OTHER_DIALECT = re.compile(r"LW|\dL|#", re.I)


class Schedule(Settings):
    """`schedule.*`: a cron expression and its time zone. A plain string is the expression."""

    cron: str = "0 3 * * 1"
    timezone: str = "UTC"

    @model_validator(mode="before")
    @classmethod
    def _from_cron_alone(cls, value: Any) -> Any:
        return {"cron": value} if isinstance(value, str) else value

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        fields = cron.split()
        advice = "give minute, hour, day, month and weekday, such as '0 3 * * 1'"
        if len(fields) != 5:
            raise ValueError(advice)
        if not _is_followed(cron) and not _OTHER_DIALECT.search(cron):
            raise ValueError(f"no time fits this: {advice}")
        return " ".join(fields)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("give a zone such as Europe/Paris or UTC") from None
        return name

    def next_after(self, moment: dt.datetime) -> dt.datetime:
        """The first scheduled time after this moment.

        As in Prefect, a time that the clocks repeat counts once, and one that they skip is late.
        """
        if not _is_followed(self.cron):
            raise InputError(
                f"schedule: Prefect cannot follow '{self.cron}'. Write it more plainly."
            )
        zone, after = ZoneInfo(self.timezone), moment.astimezone(dt.UTC)
        start = moment.astimezone(zone).replace(tzinfo=None) - dt.timedelta(hours=1)
        on_the_clock = cron_parser()(self.cron, start).all_next(dt.datetime)
        times = (time.replace(tzinfo=zone, fold=0).astimezone(dt.UTC) for time in on_the_clock)
        found: dt.datetime = next(time for time in times if time > after)
        return found.astimezone(zone)


def _is_followed(cron: str) -> bool:
    try:
        cron_parser()(cron, dt.datetime(2000, 1, 1)).get_next()
    except ValueError:
        return False
    return "R" not in cron.upper().split()  # A random time, which Prefect refuses.
