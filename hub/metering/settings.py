"""The choices that the methods leave open."""

from decimal import Decimal

from pydantic import Field

from hub.model.settings import Settings


class MeteringSettings(Settings):
    outdoor_max_age_hours: Decimal = Field(default=Decimal(3), ge=0, le=1000)
    """How long the primary outdoor sensor's last reading is preferred to the backup's."""

    floor_degree_days: bool = True
    """Whether a room's day that comes out negative counts as zero."""

    heating_limit: Decimal = Field(default=Decimal(13), ge=-30, le=40)
    """The daily mean outdoor temperature, in °C, below which a building is heated."""

    boundary_days: Decimal = Field(default=Decimal(3), ge=0, le=1000)
    """How far a reading may lie from a period's boundary before that is warned of."""
