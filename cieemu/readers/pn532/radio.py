"""The PN532's contactless interface unit: its registers say how a frame goes into the field."""

from binascii import crc_hqx

from cieemu.iso14443.blocks import CRC_SIZE
from cieemu.iso14443.parameters import BIT_RATES, BitRates, NfcType
from cieemu.iso14443.type_a import REQA, SELECT, WUPA
from cieemu.readers.nfc.field import DamagedFrame, Field
from cieemu.readers.pn532.status import Status, StatusError

FIFO_DATA = 0x6339
_TX_MODE, _RX_MODE, _MANUAL_RCV, _BIT_FRAMING = 0x6302, 0x6303, 0x630D, 0x633D
_CRC_ON, _SPEED, _FRAMING = 0x80, 0x70, 0x03  # In TxMode and RxMode.
_PARITY_OFF = 0x10  # In ManualRCV.
_LAST_BITS, _SHORT_FRAME_BITS = 0x07, 7  # In BitFraming.
_FRAMINGS = {NfcType.A: 0b00, NfcType.B: 0b11}
_TYPES = {framing: nfc_type for nfc_type, framing in _FRAMINGS.items()}
_RATES = {code << 4: rate for code, rate in enumerate(BIT_RATES)}
_CRC_START_AND_MASK = {NfcType.A: (0xC6C6, 0x0000), NfcType.B: (0xFFFF, 0xFFFF)}
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Radio:
    def __init__(self, field: Field) -> None:
        self.field = field
        self.registers = bytearray(0x10000)
        self.tune(NfcType.A, BitRates())

    def tune(self, nfc_type: NfcType, rates: BitRates) -> None:
        """Set the registers as the firmware does for its own exchanges."""
        for register, rate in ((_TX_MODE, rates.to_card), (_RX_MODE, rates.from_card)):
            self.registers[register] = _CRC_ON | BIT_RATES.index(rate) << 4 | _FRAMINGS[nfc_type]
        self.registers[_MANUAL_RCV] = self.registers[_BIT_FRAMING] = 0

    def exchange(self, frame: bytes) -> bytes:
        """Neither frame has its CRC. Raises StatusError if no sound frame comes back."""
        sending, receiving = self.registers[_TX_MODE], self.registers[_RX_MODE]
        nfc_type, rate = _TYPES.get(sending & _FRAMING), _RATES.get(sending & _SPEED)
        if nfc_type is None or rate is None:
            raise StatusError(Status.TIMEOUT)
        is_heard = _RATES.get(receiving & _SPEED) == self.field.bit_rates.from_card
        try:
            answer = self.field.transceive(frame, nfc_type, rate)
        except DamagedFrame:
            raise StatusError(Status.CRC_ERROR) from None
        if not answer or not is_heard:
            raise StatusError(Status.TIMEOUT)
        return answer

    def exchange_raw(self, data: bytes) -> bytes:
        """For a host that builds frames itself, and may have taken over the CRC."""
        nfc_type = _TYPES.get(self.registers[_TX_MODE] & _FRAMING)
        if nfc_type is None or self.registers[_MANUAL_RCV] & _PARITY_OFF:
            raise StatusError(Status.TIMEOUT)
        if self.registers[_TX_MODE] & _CRC_ON:
            data += _crc(data, nfc_type)
        checks_crc = self.registers[_RX_MODE] & _CRC_ON
        if nfc_type is NfcType.A and self._needs_no_crc(data):
            answer = self.exchange(data)
            if checks_crc:
                raise StatusError(Status.CRC_ERROR)
            return answer
        frame, crc = data[:-CRC_SIZE], data[-CRC_SIZE:]
        if crc != _crc(frame, nfc_type) or frame in (b"", REQA, WUPA):
            raise StatusError(Status.TIMEOUT)  # No card would take it.
        answer = self.exchange(frame)
        return answer if checks_crc else answer + _crc(answer, nfc_type)

    def _needs_no_crc(self, data: bytes) -> bool:
        """Whether it is a short frame or an anticollision frame of type A."""
        if data in (REQA, WUPA):
            return self.registers[_BIT_FRAMING] & _LAST_BITS == _SHORT_FRAME_BITS
        return data.startswith(SELECT[:1]) and not data.startswith(SELECT)


def _crc(frame: bytes, nfc_type: NfcType) -> bytes:
    """ISO 14443-3, annex B. It is the CRC of `crc_hqx` with the bits of each byte reversed."""
    start, mask = _CRC_START_AND_MASK[nfc_type]
    return (crc_hqx(frame.translate(_MIRRORED), start) ^ mask).to_bytes(2).translate(_MIRRORED)
