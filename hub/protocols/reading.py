"""One message being read: its records, and the payloads that its description lays out."""

from dataclasses import dataclass
from datetime import UTC, datetime

from hub.model.text import Text
from hub.protocols.clocks import last_set_date
from hub.protocols.descriptions import Description, Payload
from hub.protocols.envelope import Envelope
from hub.protocols.mbus.plans import Plan, plan_for
from hub.protocols.mbus.profiles import read_profile
from hub.protocols.mbus.tables import MEDIA
from hub.protocols.payloads import Spans, read_fields
from hub.protocols.values import Decoded, DecodeError
from hub_core._records import MAX_SIZE, scan

_VENDOR_DATA, _MORE_FOLLOWS = 0x0F, 0x1F
_COUNTING_MEDIA = frozenset(
    ("water", "cold_water", "hot_water", "heat", "cooling", "hca", "gas", "electricity")
)


@dataclass(slots=True)
class Reading:
    result: Decoded
    envelope: Envelope
    description: Description | None
    # The instant of receipt, if that is known.
    time: int | None = None
    # For an explanation: each run of bytes that was read, and how.
    trace: list[tuple[bytes, Plan | Spans]] | None = None

    @property
    def received(self) -> datetime | None:
        return None if self.time is None else datetime.fromtimestamp(self.time, UTC)

    def records(self, data: bytes, nested: bool = False) -> Plan:
        """Read EN 13757 records. A tail that does not parse is left, and the rest is kept."""
        if len(data) > MAX_SIZE:
            raise DecodeError(
                "malformed", Text("a message has at most {most} bytes", most=MAX_SIZE)
            )
        result, envelope = self.result, self.envelope
        heads, end = scan(data)
        plan = plan_for(heads, self.description, result.medium not in _COUNTING_MEDIA)
        if self.trace is not None:
            self.trace.append((data, plan))
        vouched = envelope.secured or envelope.accepts_plaintext
        # Plain records may still hold an encrypted block, so they are read but not believed.
        details = result.details
        flags, blocks, yearly = plan.reader.read(data, result.values if vouched else [], details)
        for value, month, day in yearly:
            value.at = last_set_date(month, day, details.get("clock"), self.time)
        if flags and vouched:
            result.flags = result.flags.union(flags)
        for index, block in blocks:
            if plan.records[index].meaning.direction:
                if vouched:
                    read_profile(plan, index, block, result)
            # One block that decrypts does not vouch for the plain ones after it.
            elif not nested and (vouched or not envelope.secured):
                self._block(plan.records[index].head, block)
        if end < len(data) and not nested:
            self._tail(data[end:], bool(heads), vouched)
            if result.more_follows:
                result.record_names = frozenset(record.name for record in plan.records)
        return plan

    def payload(self, layout: Payload, data: bytes) -> None:
        if layout.unpack:
            try:
                data = layout.unpack(data, self.envelope)
            except DecodeError:
                raise
            except Exception as error:
                # A plugin's function meets the same noise as ours, and must not stop the caller.
                message = Text(
                    "{model} could not unpack the payload: {cause}",
                    model=str(self.result.model),
                    cause=repr(error),
                )
                raise DecodeError("malformed", message) from error
        if layout.slots or layout.sequence:
            received = self.received if layout.sequence else None
            spans = read_fields(layout, data, self.result, received)
            if self.trace is not None:
                self.trace.append((data, spans))
        if layout.records is not None:
            values = self.result.values
            taken, count = {value.name for value in values}, len(values)
            self.records(data[layout.records :], nested=layout.source != "payload")
            # A block may repeat a record that stands outside it.
            values[count:] = [value for value in values[count:] if value.name not in taken]

    def layouts(self, source: str, data: bytes) -> list[Payload]:
        return [
            layout
            for layout in (self.description.payloads if self.description else ())
            if layout.source == source and layout.fits(data)
        ]

    def _block(self, head: bytes, block: bytes) -> None:
        for layout in self.layouts("record", block):
            if layout.head == head:
                self.payload(layout, block)
                return
        if head[-1] == 0x79 and len(block) == 8:
            # A radio module names the meter that it sits on, and encrypts under that address.
            self.envelope.address = block[4:6] + block[:4] + block[6:]
            self.result.details["meter_id"] = block[3::-1].hex()
            if self.result.medium == "radio_module":
                self.result.medium = MEDIA.get(block[7], "unknown")

    def _tail(self, tail: bytes, any_records: bool, vouched: bool) -> None:
        if tail[0] not in (_VENDOR_DATA, _MORE_FOLLOWS):
            if not any_records:
                raise DecodeError("malformed", Text("the first record is not whole"))
            return
        self.result.more_follows = tail[0] == _MORE_FOLLOWS
        layouts = self.layouts("vendor_data", tail[1:])
        if layouts and (vouched or layouts[0].unpack):
            self.payload(layouts[0], tail[1:])
        elif len(tail) > 1:
            self.result.details["vendor_data"] = tail[1:].hex()
