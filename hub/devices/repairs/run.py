"""Deciding which repair a meter needs, from its row, its device's messages and its readings."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

from hub.devices.context import Context
from hub.devices.decoding import MessageDecoder
from hub.devices.field_mapping import MeterMessage
from hub.devices.outcome import hear, read_for_claims
from hub.devices.repairs import closings, scales, techem, vario
from hub.devices.repairs.evidence import Evidence
from hub.devices.repairs.meter_repair import MeterRepair
from hub.model.bindings import Binding
from hub.model.errors import HubError
from hub.model.messages import JournalEntry
from hub.model.periods import DAY, END_OF_TIME
from hub.model.text import Text
from hub.protocols import Catalogue
from hub.store.blocks import DamagedBlock
from hub.store.database import StoreError
from hub.store.meter_notes import PENDING, MeterNote
from hub.store.store import Store

_WATER = ("cold_water", "hot_water")
# The fields that were misread, in telegrams and in wmbusmeters' JSON.
_TOTALS = (None, "volume", "energy", "total_m3")
# Stands for any description of the user's own.
OWN = "own"

log = logging.getLogger(__name__)


def repair_due(
    store: Store, catalogue: Catalogue, decoders: Iterable[MessageDecoder], *, again: bool = False
) -> None:
    """Look at each meter that is due, in a transaction of its own; `again`, at those that wait."""
    notes = store.notes.with_code("repair-due")
    notes += store.notes.with_code("repair-waiting") if again else []
    bindings = {note.meter: _binding(store, note.meter) for note in notes}
    devices = {found[0] for found in bindings.values() if found and _may_be_misread(*found)}
    if devices:
        log.info("looking for what version 0.1.0 misread of %d devices", len(devices))
    evidence = _from_journal(store, catalogue, decoders, devices) if devices else {}
    suspects = {
        meter: found[1] for meter, found in bindings.items() if found and found[0] in devices
    }
    # Most need nothing, and a commit for each would hold up a large hub's first start.
    with store.transaction() if len(suspects) < len(bindings) else nullcontext():
        for meter in bindings.keys() - suspects.keys():
            if note := _pending(store, meter):
                store.notes.remove(note)
                store.notes.touch(meter)
    for meter, binding in suspects.items():
        with store.transaction():
            # Unless another process has been quicker.
            if note := _pending(store, meter):
                own = evidence.get(meter, Evidence())
                own.is_whole = own.heard
                _repair(store, note, binding, own, catalogue)


def repair_sighted(
    store: Store, catalogue: Catalogue, sightings: Sequence[MeterMessage]
) -> list[MeterNote]:
    """Call it in the transaction that stores their readings, first. Returns the new notes."""
    by_meter: defaultdict[int, list[MeterMessage]] = defaultdict(list)
    for sighting in sightings:
        by_meter[sighting.binding.meter].append(sighting)
    notes = []
    for meter, own in by_meter.items():
        evidence, binding = Evidence(), own[-1].binding
        for sighting in own:
            with suppress(HubError):
                evidence.add(sighting)
        if not evidence.heard:
            continue
        if note := _pending(store, meter):
            notes += _repair(store, note, binding, evidence, catalogue)
        elif evidence.lifetime:
            repair = MeterRepair(store, binding, store.notes.placements(meter), evidence)
            _drop_reset(repair)
            notes += repair.notes
    return notes


def settle_replayed(store: Store, spans: Mapping[int, tuple[int, int]]) -> None:
    """End the doubts about readings that a replay has decoded anew, from first to last."""
    with store.transaction():
        for note in store.notes.of_meters(spans):
            first, last = spans[note.meter]
            if note.code == "repair-approximate" and first <= note.first and note.last <= last:
                meter_id = store.notes.placements(note.meter)[-1].id
                text = Text("The readings of meter {meter} have been decoded anew.", meter=meter_id)
                store.notes.remove(note)
                store.notes.add(MeterNote(note.meter, "repaired", note.first, note.last, text))


def kept_by_hand(store: Store, meters: Collection[int]) -> set[tuple[int, int]]:
    """The repaired meters' times at which a person's void, estimate or correction stands.

    Their messages all decode differently now, which is no reason to overrule that person.
    """
    return {
        (note.meter, time)
        for note in store.notes.of_meters(meters)
        if note.code == "repaired"
        for time in store.changes.overruled(note.meter, note.first, note.last)
    }


def _pending(store: Store, meter: int) -> MeterNote | None:
    return next((note for note in store.notes.of_meters([meter]) if note.code in PENDING), None)


def _binding(store: Store, meter: int) -> tuple[str, Binding] | None:
    """Its latest device, and one binding for the whole of its life on that."""
    rows = [row for row in store.notes.placements(meter) if row.device]
    claims = store.devices.claims(device := rows[-1].device or "") if rows else ()
    own = [one for claim in claims for one in claim.bindings if one.meter == meter]
    return (device, max(own, key=lambda one: one.start)) if own else None


def _may_be_misread(device: str, binding: Binding) -> bool:
    is_water_or_heat = binding.medium in (*_WATER, "heat")
    return device.startswith(("wmbus:", "mbus:")) and (is_water_or_heat or bool(binding.reset))


def _from_journal(
    store: Store, catalogue: Catalogue, decoders: Iterable[MessageDecoder], devices: set[str]
) -> dict[int, Evidence]:
    context = Context(store, catalogue, replaying=True)
    by_format = {decoder.format: decoder for decoder in decoders}
    evidence: defaultdict[int, Evidence] = defaultdict(Evidence)
    # One message a day of each kind tells enough, and its size tells the kind.
    last_day: dict[tuple[str, int], int] = {}
    try:
        for old in store.journal.entries(0, END_OF_TIME):
            message = old.message
            kind, day = (old.device or "", len(message.payload)), message.received // DAY
            if old.device not in devices or old.outcome != "stored" or last_day.get(kind) == day:
                continue
            last_day[kind] = day
            entry = JournalEntry(message, old.stamp, None, "ignored")
            for heard in hear(entry, by_format, context):
                for sighting in read_for_claims(entry, heard, context).picked.sightings:
                    with suppress(HubError):
                        evidence[sighting.binding.meter].add(sighting)
    except StoreError:
        raise
    except HubError as error:
        log.warning("the rest of the journal is passed over: %s", error)
    return evidence


def _repair(
    store: Store, note: MeterNote, binding: Binding, evidence: Evidence, catalogue: Catalogue
) -> list[MeterNote]:
    rows = store.notes.placements(binding.meter)
    # The binding is one placement's, and the readings are those of all.
    binding = replace(binding, start=rows[0].start, end=rows[-1].end)
    heard = (note.first, note.last) if note.last else None
    meter = MeterRepair(store, binding, rows, evidence, heard)
    if note.detail.get("wraps"):
        return _finish_vario(meter, note)
    try:
        is_done = not len(meter.readings) or _mend(meter, catalogue)
        doubt = None if is_done else _suspicion(meter, catalogue)
    except DamagedBlock:
        text = Text(
            "The readings of meter {meter} are damaged, so it is not known whether version 0.1.0"
            " misread them. Compare them with its display.",
            meter=meter.id,
        )
        meter.note("repair-incomplete", (0, END_OF_TIME), text)
        is_done, doubt = True, None
    if is_done and evidence.lifetime:
        _drop_reset(meter)
    store.notes.remove(note)
    if not is_done:
        # Nearly all IZARs count in litres, and Techem's use is right until a closing value comes.
        is_harmless = bool(binding.reset) and not techem.has_closings(meter)
        detail = {"harmless": is_harmless or _model(meter, catalogue) == "diehl"}
        store.notes.add(replace(note, code="repair-waiting", text=doubt, detail=detail))
    elif evidence.lifetime and not evidence.counts and _model(meter, catalogue) == vario.MODEL:
        # Its use is right now, but all its readings may be too low by the same amount.
        store.notes.add(replace(note, code="repair-waiting", text=None, detail={"wraps": True}))
    store.notes.touch(note.meter)
    return meter.notes


def _finish_vario(meter: MeterRepair, note: MeterNote) -> list[MeterNote]:
    with suppress(DamagedBlock):
        if not vario.add_hidden_wraps(meter):
            return []
    meter.store.notes.remove(note)
    meter.store.notes.touch(note.meter)
    return meter.notes


def _model(meter: MeterRepair, catalogue: Catalogue) -> str | None:
    """As its messages tell, or else as its row or its device was last known to have."""
    row = meter.rows[-1]
    state = meter.store.devices.state(row.device or "")
    known = (meter.evidence.model, state.model if state else None, row.model)
    # What the user's own description stored was not misread by a built-in one.
    if any(model and not catalogue.is_built_in(model) for model in known):
        return OWN
    if meter.evidence.heard:
        return meter.evidence.model
    return row.model or known[1] or ("standard" if state and state.manufacturer else None)


def _mend(meter: MeterRepair, catalogue: Catalogue) -> bool:
    """False if nothing was done because too little is known yet."""
    binding, evidence, model = meter.binding, meter.evidence, _model(meter, catalogue)
    is_water, is_unknown = binding.medium in _WATER, model is None and not evidence.heard
    if binding.medium not in (*_WATER, "heat") or binding.field not in _TOTALS:
        if binding.reset and not evidence.lifetime:
            closings.repair(meter)
        return True
    if evidence.restarts and evidence.manufacturer == "TCH":
        text = Text(
            "Meter {meter} is read by the description {model}, which takes its counter to restart"
            " each year. Techem's water and heat meters do not, so its bills are wrong.",
            meter=meter.id,
            model=evidence.model or "",
        )
        meter.note("repair-incomplete", (meter.span[0], END_OF_TIME), text)
    elif model == OWN:
        return True
    elif (
        model in techem.MODELS
        or evidence.counts
        or (is_unknown and techem.shows_in_readings(meter))
    ):
        if model == vario.MODEL:
            vario.unwrap_closings(meter)
        if not techem.repair(meter):
            if not evidence.heard:
                return False
            meter.doubt_left(*meter.span)
        evidence.lifetime = True
    elif model == scales.APATOR or (is_unknown and is_water and scales.shows_apator(meter)):
        scales.repair(meter, scales.APATOR_RATIO)
    elif model == "diehl" and is_water:
        if evidence.step != 1:
            scales.repair(meter, evidence.step)
        return evidence.heard
    elif model == "qundis" and any(row.key for row in meter.rows):
        # Only the whole journal shows that a meter sends no walk-by through a module.
        if evidence.in_module or not evidence.is_whole:
            _doubt_module(meter)
    elif is_unknown:
        return False
    elif binding.reset and not evidence.lifetime:
        closings.repair(meter)
    return True


def _doubt_module(meter: MeterRepair) -> None:
    text = Text(
        "If meter {meter} sent encrypted walk-by telegrams through a radio module, version 0.1.0"
        " got the last two digits of those readings wrong. `cemhub replay` corrects the ones whose"
        " messages are still kept.",
        meter=meter.id,
    )
    # Its history is right, and may be older than any message.
    first, last = meter.span
    live = meter.readings.times[meter.readings.times >= (meter.heard or meter.span)[0]]
    meter.note("repair-approximate", (int(live[0]) if len(live) else first, last), text)


def _suspicion(meter: MeterRepair, catalogue: Catalogue) -> Text | None:
    """What to tell of a meter that waits for its next message. Of most there is nothing."""
    model = _model(meter, catalogue)
    if model == "diehl":
        return Text(
            "If meter {meter} is an IZAR that counts in other steps than litres, version 0.1.0"
            " misread it. Its next message will tell, and its readings are then corrected.",
            meter=meter.id,
        )
    if model in techem.MODELS:
        return Text(
            "Version 0.1.0 stored the use since the set date for meter {meter}, but not what its"
            " display showed then. Its next message will tell, and its readings are then corrected."
            " If none will come, import an old log of it, or correct those that a bill rests on.",
            meter=meter.id,
        )
    if meter.binding.reset:
        return Text(
            "If meter {meter} is Techem's, version 0.1.0 stored its use since the set date, and may"
            " bill its whole total. Its next message will tell, and its readings are then"
            " corrected. If none will come, give its row the `model` and run `cemhub replay`.",
            meter=meter.id,
        )
    if meter.binding.medium in _WATER and scales.may_be_apator(meter):
        return Text(
            "If meter {meter} is an Apator 17-2, version 0.1.0 stored a thousand times its values."
            " Its next message will tell, and its readings are then corrected. If none will come,"
            " give its row the `model` and run `cemhub replay`.",
            meter=meter.id,
        )
    return None


def _drop_reset(meter: MeterRepair) -> None:
    for row in meter.rows:
        if row.reset and row.device == meter.rows[-1].device:
            meter.set_cell(row, "reset", None)
