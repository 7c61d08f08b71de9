"""A [[plugins.modbus]] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hub import BusSettings

LAST_SERIAL_UNIT = 247


class LineSettings(BusSettings):
    baud: int = Field(default=9600, ge=300, le=1_000_000)
    """The speed of the serial line."""

    parity: Literal["N", "E", "O"] = "N"
    """As set on the devices."""

    stop_bits: Literal[1, 2] = 1
    """As set on the devices."""

    rtu_over_tcp: bool = False
    """The converter at `tcp` passes serial frames as they are, and does not speak Modbus TCP."""

    devices: dict[str, Annotated[int, Field(ge=0, le=255, strict=True)]] = Field(default={})
    """Each device's unit id, by the NAME in its meters' `modbus:NAME`."""

    @property
    def rtu(self) -> bool:
        return self.tcp is None or self.rtu_over_tcp

    @model_validator(mode="after")
    def _fits_the_line(self) -> Self:
        if self.rtu_over_tcp and self.tcp is None:
            raise ValueError("rtu_over_tcp needs tcp")
        if self.rtu and not all(0 < unit <= LAST_SERIAL_UNIT for unit in self.devices.values()):
            raise ValueError(f"on a serial line a unit id is from 1 to {LAST_SERIAL_UNIT}")
        return self


class ModbusSettings(LineSettings):
    @model_validator(mode="after")
    def _something_to_read(self) -> Self:
        if not self.devices:
            raise ValueError("name the devices with their unit ids, as in devices = { main = 1 }")
        for name in self.devices:
            if not 0 < len(name.encode()) <= 100 or name != name.strip() or ":" in name:
                raise ValueError(f"devices: '{name}' should be only the NAME of modbus:NAME")
        return self
