"""When a pipeline retrains."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import field_validator, model_validator

from planloop.core.settings import Settings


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
        try:
            CronSim(cron, dt.datetime.now(dt.UTC))
        except CronSimError as error:
            raise ValueError(f"{str(error).lower()}: {advice}") from None
        return " ".join(fields)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("give a zone such as Europe/Paris or UTC") from None
        return name

    def next_after(self, moment: dt.datetime) -> dt.datetime | None:
        """The first scheduled time after this moment, or None if there is none."""
        return next(CronSim(self.cron, moment.astimezone(ZoneInfo(self.timezone))), None)
