"""Every built-in description, from its sample to the use of the year after it.

A year after the sample, its meter shows 40 more, of which 31 came before the set date. The later
message is built from the layouts as they are published, and not from the description.
"""

import struct
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest
import time_machine

from hub import DeviceFrame, Hub, Message
from hub.devices.pipeline import Pipeline
from hub.model.periods import Period
from hub.protocols import Block
from hub.protocols.samples import samples_of
from hub_plugins.wmbus.telegrams import TelegramDecoder
from tests.protocols import frames, makers
from tests.protocols.makers import bcd, g, packed, u

H = bytes.fromhex
ID, SET_DATE, USE, BY_SET_DATE = 12345678, date(2026, 12, 31), 40, 31
PRAGUE = ZoneInfo("Europe/Prague")


@dataclass
class Year:
    """What the meter shows at the end, in its row's unit."""

    sample: bytes
    now: datetime
    total: Fraction
    closing: Fraction

    def patched(self, offset, data):
        return self.sample[:offset] + data + self.sample[offset + len(data) :]

    def records(self, vif, steps):
        """Standard records with a set date, under the sample's address."""
        body = b"\x04" + H(vif) + u(self.total * steps, 4) + b"\x44" + H(vif)
        body += u(self.closing * steps, 4) + b"\x42\x6c" + g(SET_DATE) + makers.clock(self.now)
        return frames.plain(body, self.sample[2:10], access=2)

    def techem(self, steps):
        since = (self.total - self.closing) * steps
        previous = self.closing * steps
        return makers.techem(ID, SET_DATE, previous, since, *self.sample[8:10])

    def wired(self, records):
        long = self.sample[7:15]
        return frames.wired(records, long[4:6] + long[:4] + long[6:])


def apator_16_2(year):
    body = H("0F00000000000000 10") + u(year.total * 1000, 4) + b"\xff"
    return frames.mode_5(body, bytes(16), year.sample[2:10])


def apator_na_1(year):
    litres = round(year.total * 1000)
    plain = b"\x2f" + u(litres >> 4 << 8 | litres & 15, 4) + bytes(11)
    return year.patched(13, frames.encrypt_cbc(bytes(16), year.sample[2:10] + b"\x21" * 8, plain))


def bfw(year):
    # The ends of 18 months up to January, oldest first. All are below 256.
    closing = round(year.closing)
    ends = [0] * 6 + [closing] * 11 + [5]
    months = b"".join(bytes([ends[n], 0, ends[n + 1]]) for n in range(0, 18, 2))
    counts = struct.pack(">HH", closing, round(year.total - year.closing))
    return year.patched(19, counts + bytes(2) + months + H(f"{year.now:%d%m%y}"))


def eitn_30(year):
    counts = u(year.closing, 2) + bytes(2) + u(year.total - year.closing, 2)
    return year.patched(14, counts + packed(year.now))


def rfm(year):
    mask = H("B90B8E99")
    return year.patched(
        17, bytes(a ^ b ^ 0x32 for a, b in zip(bcd(year.total * 1000), mask, strict=True))
    )


def allocator(year):
    maker = year.sample[2:10]
    frame = makers.allocator(ID, year.now, year.total - year.closing, year.closing, SET_DATE)
    return frame[:2] + maker + frame[10:]


def axioma_w1(year):
    now, litres = int(year.now.timestamp()), year.total
    return u(now, 4) + b"\0" + u(litres, 4) + u(now - 15 * 3600, 4) + u(litres, 4) + bytes(30)


def eastron(year):
    return struct.pack(">f", year.total)


WATER, HEAT, POWER, UNITS = "cold_water,m3,,", "heat,kWh,,", "electricity,kWh,,", "hca,hca,01-01,"
# A row's medium, unit, reset and pulse weight; what the sample's display shows; the later message.
COUNTERS = {
    "adeunis-pulse": ("cold_water,l,,1", 1000, lambda y: y.patched(2, round(y.total).to_bytes(4))),
    "apator-08": (WATER, "123.5", lambda y: y.patched(11, u(y.total * 3000, 4))),
    "apator-16-2": (WATER, "88.421", apator_16_2),
    "apator-17-2": (WATER, "1/3", lambda y: makers.apator_17_2(ID, y.total * 1000)),
    "apator-eitn-30": ("hca,hca,05-01,", 145, eitn_30),
    "apator-eitn-40": (
        UNITS,
        377,
        lambda y: makers.eitn_40(ID, y.now, y.closing, y.total - y.closing),
    ),
    "apator-na-1": (WATER, "54.321", apator_na_1),
    "axioma": (WATER, "5.31", lambda y: y.records("13", 1000)),
    "axioma-w1": ("cold_water,l,,", 5200, axioma_w1),
    "bfw-240": (UNITS, 150, bfw),
    "bmeters-hydrocalm-3": (HEAT, 4321, lambda y: y.records("06", 1)),
    "bmeters-hydroclima": (UNITS, 64, allocator),
    "bmeters-hydrodigit": (WATER, "12.45", lambda y: y.records("13", 1000)),
    "bmeters-iwm-tx5": (WATER, "12.45", lambda y: y.records("13", 1000)),
    "bmeters-rfm-tx1": (WATER, "23.175", rfm),
    "diehl": (
        WATER,
        "204.816",
        lambda y: makers.izar(ID, y.total * 1000, y.closing * 1000, SET_DATE),
    ),
    "eastron-sdm120": (POWER, None, eastron),
    "eastron-sdm630": (POWER, None, eastron),
    "elsys": ("cold_water,l,,1", 4096, lambda y: b"\x0b" + round(y.total).to_bytes(4)),
    "elvaco-cmi41xx": (HEAT, 100, lambda y: y.patched(3, u(y.total * 10, 4))),
    "engelmann": (WATER, "77.1", lambda y: y.records("13", 1000)),
    "ime": (POWER, "1500.75", lambda y: y.wired(H("849010FF80843B") + u(y.total * 100, 4))),
    "kaden-water": (WATER, "12.345", lambda y: y.records("13", 1000)),
    "kamstrup": ("heat,MJ,,", 52_100, lambda y: y.records("0E", 1)),
    "kamstrup-water": (WATER, "33.45", lambda y: y.records("13", 1000)),
    "milesight-em300-di": ("cold_water,l,,1", 1000, lambda y: H("05C8") + u(y.total, 4)),
    "qundis": (
        WATER,
        "61.234",
        lambda y: y.patched(27, bcd(y.total * 1000) + g(SET_DATE) + bcd(y.closing * 1000)),
    ),
    "siemens-whe542": (
        UNITS,
        112,
        lambda y: makers.whe542(ID, y.now, y.total - y.closing, y.closing, SET_DATE),
    ),
    "tariff-1-total": (POWER, "1234.5", lambda y: y.wired(H("8C1004") + bcd(y.total * 100))),
    "techem-allocator": (UNITS, 215, lambda y: y.techem(1)),
    "techem-heat": (HEAT, 82_801, lambda y: y.techem(1)),
    "techem-vario": ("heat,MJ,,", 90_136, lambda y: y.techem(1)),
    "techem-water": (WATER, "48.5", lambda y: y.techem(10)),
    "techem-water-total": (
        WATER,
        "7012.3",
        lambda y: y.patched(13, packed(y.now) + u(y.total * 10, 3)),
    ),
    "zenner": (WATER, "9.125", lambda y: y.records("13", 1000)),
    "zenner-0b": (WATER, "41.25", lambda y: y.patched(24, u(y.total * 256_000, 4))),
}
# These count nothing. A row's medium, and what it shows all year.
SENSORS = {
    "adeunis-comfort": ("temperature", 21.5),
    "cayenne-lpp": ("temperature", 21.5),
    "dragino-lht65": ("temperature", 21.5),
    "lobaro-wmbus": ("temperature", 18),
    "milesight-am10x": ("co2", 650),
    "milesight-em300-th": ("humidity", 80),
    "milesight-ws301": ("contact", 0),
    "sigfox-sensit3": ("temperature", 20),
    "techem-smoke": ("contact", None),
}
# The days of the samples that tell their own.
HEARD = {
    "apator-eitn-30": date(2026, 2, 5),
    "apator-eitn-40": date(2026, 2, 5),
    "siemens-whe542": date(2026, 2, 5),
    "bfw-240": date(2026, 2, 10),
    "axioma-w1": date(2026, 1, 1),
}


class PayloadDecoder:
    """Stands in for a network's envelope and a bus's polling, which their plugins' tests cover."""

    format = "payload"

    def decode(self, message, context):
        def read(claim):
            description = context.decoder.catalogue.named(claim.model)
            [sample, *_] = samples_of(description)
            if not description.registers:
                port, time = sample.port, message.received
                return context.decoder.decode_payload(message.payload, claim.model, port, time=time)
            later = [Block("input", 0x48, struct.unpack(">HH", message.payload or bytes(4)))]
            return description.registers.decode(later if message.payload else sample.blocks)

        return [DeviceFrame(f"lora:{message.meta['device']}", read)]


@pytest.fixture
def hub(cemhub):
    with time_machine.travel(datetime(2027, 6, 1, tzinfo=UTC)), Hub(cemhub.data) as opened:
        yield opened


def test_each_sample_is_stored_and_the_year_after_it_counted(cemhub, hub):
    catalogue, wrong = hub.catalogue(), {}
    assert {description.name for description in catalogue} == {*COUNTERS, *SENSORS}
    for number, description in enumerate(catalogue):
        model, [sample, *_] = description.name, samples_of(description)
        medium, shown = SENSORS.get(model, (None, None))
        row, shown, later = COUNTERS.get(model, (f"{medium},,,", shown, None))
        if description.registers:
            shown = sample.values["energy"]
        is_mbus = description.protocol == "mbus"
        device = f"wmbus:{ID}," if is_mbus else f"lora:{number:016},{model}"
        # The samples share an id, so each has a customer of its own.
        own = hub.for_customer(model)
        own.import_files(
            [
                cemhub.write("places.csv", "id,kind\nB,building"),
                cemhub.write(
                    "meters.csv",
                    f"id,place,device,model,medium,unit,reset,pulse_weight\nM,B,{device},{row}",
                ),
            ]
        )
        day = HEARD.get(model, date(2026, 3, 10))
        first = datetime(day.year, day.month, day.day, 23, tzinfo=PRAGUE)
        last, data = first.replace(year=2027), getattr(sample, "data", b"")
        sent = {first: data}
        if later:
            start = Fraction(shown)
            sent[last] = later(Year(data, last, start + USE, start + BY_SET_DATE))
        form, meta = "wmbus" if is_mbus else "payload", {"device": f"{number:016}"}
        timed = [(int(at.timestamp()), data) for at, data in sent.items()]
        messages = [Message(form, data, meta | {"time": at}, True, at) for at, data in timed]
        Pipeline(hub.store, catalogue, [TelegramDecoder(), PayloadDecoder()]).store_all(
            messages, model
        )
        with own.measuring(meter="M") as source:
            record = source.on_record("M")
            at_sample = record.between(*[int(first.timestamp())] * 2).values / 1e6
            found = [at_sample.tolist(), bool(record.statuses.any())]
            expected = [
                [] if shown is None else [pytest.approx(float(Fraction(shown)), abs=1e-6)],
                False,
            ]
            if later:
                use = source.consumption("M", Period(day + timedelta(1), last.date())).total.value
                found, expected = [*found, float(use)], [*expected, pytest.approx(USE, abs=1e-3)]
        if found != expected:
            wrong[model] = found
    assert wrong == {}
