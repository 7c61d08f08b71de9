"""Putting right what version 0.1.0 stored wrongly, and saying where that cannot be done.

Each counter that had a device then is marked as due. It is looked at once, with the evidence that
the journal still holds. If that is too little, it waits for its device's next message. Either way
it is repaired before any new reading is stored for it, and so never twice.
"""

from hub.devices.repairs.run import kept_by_hand, repair_due, repair_sighted, settle_replayed

__all__ = ["kept_by_hand", "repair_due", "repair_sighted", "settle_replayed"]
