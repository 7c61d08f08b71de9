"""The formulas behind the estimates that a bill rests on, for its statements."""

from dataclasses import replace

from hub.app.data_folder import DataFolder
from hub.billing.checks.meters import meters_behind
from hub.model.bills import Allocation, Bill
from hub.model.site import Site
from hub.readings.estimates.formulas import formulas_used


def with_formulas(hub: DataFolder, site: Site, bill: Bill) -> Bill:
    """Tell those whose devices rest on an estimate how it was made."""
    devices = [("", device) for device in bill.main_meters]
    devices += [(payer.id, device) for payer in bill.payers for device in payer.devices]
    told = {service.id: [service.allocation] for service in bill.services}
    for payer, device in (pair for pair in devices if pair[1].estimated):
        meters = meters_behind(site, [device])
        used = tuple(f for meter in meters for f in formulas_used(hub.store, site, *meter))
        stage = Allocation((), payer_figures={payer: used}) if payer else Allocation((), used)
        for service_id in device.services if used else ():
            told[service_id].append(stage)
    services = (
        replace(service, allocation=Allocation.joined(stages)) if stages[1:] else service
        for service, stages in zip(bill.services, told.values(), strict=True)
    )
    return replace(bill, services=tuple(services))
