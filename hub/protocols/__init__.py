"""Bytes to values, with no I/O but the reading of device descriptions and running of codecs."""

from hub.protocols.catalogue import Catalogue
from hub.protocols.clocks import last_set_date
from hub.protocols.decoder import Decoder
from hub.protocols.json_values import read_json
from hub.protocols.mbus.headers import identify, open_frame
from hub.protocols.mbus.link import without_crcs
from hub.protocols.registers import REGISTER_TYPES, Block, Register, RegisterMap
from hub.protocols.values import Decoded, DecodeError, Field, Identity, Value, quantities_of

__all__ = [
    "REGISTER_TYPES",
    "Block",
    "Catalogue",
    "DecodeError",
    "Decoded",
    "Decoder",
    "Field",
    "Identity",
    "Register",
    "RegisterMap",
    "Value",
    "identify",
    "last_set_date",
    "open_frame",
    "quantities_of",
    "read_json",
    "without_crcs",
]
