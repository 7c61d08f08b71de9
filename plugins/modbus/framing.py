"""One read and its reply as bytes, with no port and no clock. pymodbus does the framing."""

from collections.abc import Callable

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from hub import PollFailed

_BIT_REQUESTS = {"coil": ReadCoilsRequest, "discrete": ReadDiscreteInputsRequest}
_REQUESTS: dict[str, Callable[..., ModbusPDU]] = {
    **_BIT_REQUESTS,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_EXCEPTION = 0x80
_EXCEPTIONS = {
    1: "it has no such table",
    2: "it has no such address",
    3: "it does not take a read of that length",
    4: "it reports a failure of its own",
    5: "it is still working on the request",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}


class Refused(PollFailed):
    """A Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"{_EXCEPTIONS.get(code, 'it refuses')} (exception {code})")
        self.code = code


class Exchange:
    """One request and its reply.

    Takes only a reply of the right unit, function, length and, over TCP, transaction.
    """

    def __init__(
        self, unit: int, table: str, address: int, count: int, transaction: int | None
    ) -> None:
        """With no `transaction` it is RTU."""
        self._rtu, self._bits, self._count = transaction is None, table in _BIT_REQUESTS, count
        self._framer = (FramerRTU if self._rtu else FramerSocket)(DecodePDU(False))
        self._pdu = _REQUESTS[table](
            address=address, count=count, dev_id=unit, transaction_id=transaction or 0
        )
        self.request = self._framer.buildFrame(self._pdu)
        self.heard = b""

    def feed(self, data: bytes) -> tuple[int, ...] | None:
        """The words, as soon as the reply is whole. Raises Refused."""
        self.heard += data
        size = (self._count + 7) // 8 if self._bits else 2 * self._count
        function = self._pdu.function_code
        if refusal := self._find(bytes([function | _EXCEPTION]), 1):
            raise Refused(refusal[0])
        body = self._find(bytes([function, size]), size)
        if body is None:
            return None
        if self._bits:
            return tuple(body[bit // 8] >> bit % 8 & 1 for bit in range(self._count))
        return tuple(int.from_bytes(body[at : at + 2]) for at in range(0, size, 2))

    def _find(self, head: bytes, size: int) -> bytes | None:
        """The `size` bytes after `head` in a sound frame, among an echo and stray bytes."""
        model = self._framer.encode(head + bytes(size), self._pdu.dev_id, self._pdu.transaction_id)
        start = model[: len(model) - size - (2 if self._rtu else 0)]
        at = -1
        while (at := self.heard.find(start, at + 1)) >= 0:
            frame = self.heard[at : at + len(model)]
            # An echo has a sound CRC too, and keeps it when zeros follow.
            whole = len(frame) == len(model) and not frame.startswith(self.request)
            if whole and (content := self._framer.decode(frame)[3]).startswith(head):
                return content[len(head) :]
        return None
