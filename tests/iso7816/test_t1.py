import random
from functools import reduce

import pytest

from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.t1 import MAX_RETRIES, T1
from tests.support.probe import fresh, raw


def atr(ifsc=254, crc=False):
    return Atr((Group(protocol=1), Group(protocol=1), Group(ifsc, 0x45, int(crc))), b"")


def edc(data, crc):
    if not crc:
        return bytes([reduce(int.__xor__, data)])
    register = 0xFFFF
    for bit in (byte >> at & 1 for byte in data for at in range(8)):
        register = register >> 1 ^ 0x8408 * (register & 1 ^ bit)
    return register.to_bytes(2)


def block(pcb, inf=b"", nad=0, crc=False):
    data = raw(nad, pcb, len(raw(inf)), inf)
    return data + edc(data, crc)


@pytest.mark.parametrize(
    ("data", "pcb"),
    [
        (block(0x00, "AA")[:-1] + b"\x00", 0x81),
        (b"", 0x82),
        (block(0x00, "AABB")[:-1], 0x82),
        (block(0x40, "AA"), 0x82),
        (block(0x00, bytes(33)), 0x82),
        (block(0x00, bytes(255)), 0x82),
        (block(0x01), 0x82),
        (block(0x80, "00"), 0x82),
        (block(0x83), 0x82),
        (block(0xC1, "00"), 0x82),
        (block(0xC1, "FF"), 0x82),
        (block(0xC1), 0x82),
        (block(0xC3, "01"), 0x82),
        (block(0xE3, "01"), 0x82),
        (block(0xC4), 0x82),
        (block(0x80), 0x80),
    ],
)
def test_a_bad_block_gets_an_r_block_and_changes_nothing(data, pcb):
    card = T1(atr(ifsc=32))
    assert card.receive(data) == block(pcb)
    assert (card.receive(block(0x00, "AA")), card.command) == (None, raw("AA"))


def test_answers_come_in_32_bytes_until_ifs_says_otherwise():
    card = T1(atr())
    card.receive(block(0x00, "AA", nad=0x12))
    assert card.answer(bytes(100)) == block(0x20, bytes(32), nad=0x21)
    assert card.receive(block(0xC1, 50)) == block(0xE1, 50)
    assert card.receive(block(0x90)) == card.receive(block(0x90)) == block(0x60, bytes(50))
    assert card.receive(block(0x40, "BB")) == block(0x92)
    assert card.receive(block(0x80)) == block(0x00, bytes(18))


def test_a_request_for_time_is_repeated_until_it_is_granted():
    card = T1(atr())
    card.receive(block(0x00, "AA"))
    assert card.ask_for_time(3) == block(0xC3, 3)
    for other in (b"x", block(0x81), block(0xE3, 4), block(0x40, "BB")):
        assert card.receive(other) == block(0xC3, 3)
    assert (card.receive(block(0xE3, 3)), card.command) == (None, raw("AA"))


def test_an_answer_is_not_repeated_once_the_next_command_has_begun():
    card = T1(atr())
    card.receive(block(0x00, "AA"))
    card.answer(raw("9000"))
    card.receive(block(0x60, "BB"))
    assert card.receive(block(0x80)) == block(0x80)


def test_abort_drops_a_chain_in_either_direction():
    card = T1(atr())
    card.receive(block(0x20, "AA"))
    assert card.receive(block(0xC2)) == block(0xE2)
    assert (card.receive(block(0x40, "BB")), card.command) == (None, raw("BB"))
    card.answer(bytes(100))
    assert card.receive(block(0xC2)) == block(0xE2)
    card.receive(block(0x00, "CC"))
    assert card.answer(raw("9000")) == block(0x40, "9000")


def test_the_card_gives_up_until_resynch():
    card = T1(atr())
    card.receive(block(0xC1, 254))
    card.receive(block(0x20, "AA"))
    assert [card.receive(b"x") for _ in range(12)] == [block(0x92)] * MAX_RETRIES + [b"", b""]
    assert card.receive(block(0xC0)) == block(0xE0)
    assert (card.receive(block(0x00, "BB")), card.command) == (None, raw("BB"))
    assert card.answer(bytes(33)) == block(0x20, bytes(32))


def test_an_endless_chain_ends_in_a_refusal():
    card = T1(atr())
    for number in range(300):
        card.receive(block(0x20 | number % 2 * 0x40, b"\xff" * 254))
    card.receive(block(0x00))
    assert len(card.command) == 65545
    assert fresh("cie2-blank").transmit(card.command) == raw("6700")


class Terminal:
    """The other side of section 11.6, over a line that damages blocks in both directions."""

    def __init__(self, card, dice):
        self.card, self.dice, self.crc = card, dice, dice.random() < 0.5
        self.ifsc = dice.randint(16, 254)
        self.link = T1(atr(self.ifsc, self.crc))
        self.ns = self.nr = self.damaged_in_a_row = 0

    def carry(self, data):
        if self.damaged_in_a_row >= 4 or self.dice.random() > 0.15:
            return data
        self.damaged_in_a_row += 1
        at = self.dice.randrange(len(data))
        flipped = raw(data[:at], data[at] ^ self.dice.randint(1, 255), data[at + 1 :])
        return self.dice.choice([flipped, data[:at], data + b"\x00"])

    def turn(self, pcb, inf=b""):
        answer = self.link.receive(self.carry(block(pcb, inf, crc=self.crc)))
        if answer is None and self.dice.random() < 0.2:
            answer = self.link.ask_for_time(2)
        elif answer is None:
            answer = self.link.answer(self.card.transmit(self.link.command))
        assert answer, "the card gave up"
        answer = self.carry(answer)
        inf = answer[3 : -1 - self.crc]
        return (
            (answer[1], inf)
            if len(answer) > 3 and answer == block(answer[1], inf, crc=self.crc)
            else (None, b"")
        )

    def set_ifsd(self):
        size = self.dice.randint(1, 254)
        while self.turn(0xC1, size) != (0xE1, raw(size)):
            pass

    def transmit(self, command):
        parts = []
        while command or not parts:
            size = self.dice.randint(1, self.ifsc)
            parts, command = [*parts, command[:size]], command[size:]
        answer, sending = b"", None
        while True:
            current = (
                (self.ns << 6 | (len(parts) > 1) << 5, parts[0])
                if parts
                else (0x80 | self.nr << 4,)
            )
            pcb, inf = self.turn(*(sending or current))
            sending = None
            acknowledged = pcb is not None and pcb & 0xC0 == 0x80 and pcb >> 4 & 1 != self.ns
            if pcb is None or (acknowledged and len(parts) == 1):
                sending = (0x81 | self.nr << 4,)
            elif pcb == 0xC3:
                sending = (0xE3, inf)
            elif pcb & 0x80:
                if acknowledged and parts:
                    parts, self.ns, self.damaged_in_a_row = parts[1:], self.ns ^ 1, 0
            else:
                assert (pcb >> 6, len(parts) <= 1) == (self.nr, True)
                self.ns ^= len(parts)
                answer, parts, self.nr, self.damaged_in_a_row = answer + inf, [], self.nr ^ 1, 0
                if not pcb & 0x20:
                    return answer


@pytest.mark.parametrize("seed", range(40))
def test_through_a_noisy_line_the_answers_are_those_of_transmit(seed):
    dice = random.Random(seed)
    direct, terminal = fresh("cns", seed=1), Terminal(fresh("cns", seed=1), dice)
    for _ in range(40):
        command = dice.choice(
            [
                raw("00A4080004", dice.choice(["11001101", "11001102"])),
                raw("00B0000000", dice.randint(1, 2048).to_bytes(2)),
                raw(
                    "00840000", dice.randrange(256)
                ),  # Running it twice would shift the seed's stream.
                raw("80860000000200", dice.randbytes(512)),
                dice.randbytes(dice.randrange(300)),
            ]
        )
        if dice.random() < 0.2:
            terminal.set_ifsd()
        assert terminal.transmit(command) == direct.transmit(command)
