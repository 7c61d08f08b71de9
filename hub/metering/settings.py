"""The [metering] settings: the choices that the methods leave open."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from hub.model.settings import Settings


class MeteringSettings(Settings):
    """The table `[metering]` of hub.toml."""

    outdoor_max_age_hours: Decimal = Field(default=Decimal(3), ge=0, le=1000)
    """How long the primary outdoor sensor's last reading is preferred to the backup's."""

    floor_degree_days: bool = True
    """Whether a room's day that comes out negative counts as zero."""

    heating_limit: Decimal = Field(default=Decimal(13), ge=-30, le=40)
    """The daily mean outdoor temperature, in °C, below which a building is heated."""

    heating_at_limit: Literal["unchanged", "cold", "warm"] = "unchanged"
    """What a day whose mean is exactly the heating limit counts as."""

    heating_clock: Literal["local", "standard"] = "local"
    """Whether the mean's hours, 7, 14 and 21, move with summer time or keep to standard time."""

    heating_forecast: Literal["actual", "ignored"] = "actual"
    """Whether the weather that came stands in for the forecast when heating starts or stops."""

    failure_scaling: Literal["degree_days", "days"] = "degree_days"
    """What the heat of comparable periods is scaled by, when a failure is estimated from them."""

    boundary_days: Decimal = Field(default=Decimal(3), ge=0, le=1000)
    """How old the last reading before a boundary may be; an older one competes with the next."""
