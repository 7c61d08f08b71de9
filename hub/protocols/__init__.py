"""Bytes to values, with no I/O."""

from hub.protocols.values import Decoded, DecodeError, Field, Identity, Value

__all__ = ["DecodeError", "Decoded", "Field", "Identity", "Value"]
