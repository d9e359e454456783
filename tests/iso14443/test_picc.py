"""The state machines, against the rules of ISO 14443 parts 3 and 4."""

import pytest

from cieemu.iso7816.apdu import MAX_COMMAND_SIZE
from cieemu.iso14443.parameters import NfcType, Parameters
from cieemu.iso14443.type_a import TypeA
from cieemu.iso14443.type_b import TypeB
from tests.support.probe import raw

UID = "08112233"
SELECTED = f"26>0400 9320>{UID}08 9370{UID}08>20"
ATS = "077877B0028031"
ACTIVE = f"{SELECTED} E000>{ATS}"
ATQB = f"50{UID}30ABAB017781B7"
DECLARED = f"050000>{ATQB}"
THIRTEEN = "AA" * 13


def type_a():
    return TypeA(Parameters(NfcType.A, raw(UID), historical=raw("8031")))


def type_b(protocol_info="7781B7"):
    return TypeB(Parameters(NfcType.B, raw(UID), b"", raw("30ABAB01"), raw(protocol_info), mbli=1))


def play(picc, script):
    """Each step is FRAME>ANSWER. The application echoes. Returns the commands that it ran."""
    commands = []
    for step in script.split():
        frame, expected = map(raw, step.split(">"))
        if (answer := picc.receive(frame)) is None:
            commands.append(picc.transmission.command)
            answer = picc.transmission.answer(commands[-1])
        assert answer == expected, step
    return commands


TYPE_A = {
    "idle hears only a request": f"9320> E080> 0200> > {SELECTED}",
    "whole bytes of the UID": "26>0400 93400811>223308",
    "some bits of the UID": "26>0400 93310801>10223308",
    "another card's bits": "26>0400 932101> 9320> 26>0400",
    "a wrong count of bytes": "26>0400 934008> 26>0400 9310> 26>0400 932808>",
    "a wrong check byte": f"26>0400 9370{UID}09> E080>",
    "no second cascade level": "26>0400 9520>",
    "halt yields only to wake-up": f"{SELECTED} 5000> 26> 52>0400",
    "a mistake after wake-up halts again": f"{SELECTED} 5000> 52>0400 00> 26> 52>0400",
    "a reserved CID": f"{SELECTED} E08F> E080> 26>0400",
    "no second RATS or request": f"{ACTIVE} E000> 26> 52> 5000> B2>A3",
    "PPS without rates": f"{ACTIVE} D001>D0",
    "one PPS": f"{ACTIVE} D01105>D0 D01100>",
    "no PPS after a block": f"{ACTIVE} B2>A3 D01105>",
    "a bad PPS": f"{ACTIVE} D11105> D01115> D011> D01205>",
    "the presence check": f"{ACTIVE} B2>A3 0201>0201 B3>A2 0302>0302",
    "nothing to repeat or continue": f"{ACTIVE} B3> A3> A2>",
    "deselection": f"{ACTIVE} C2>C2 0201> 26> 52>0400",
    "CID 0 may be given": f"{ACTIVE} 0A0001>0A0001 0302>0302 0A0101>",
    "another CID must be": f"{SELECTED} E003>{ATS} 0201> 0A0201> 0A0301>0A0301 CA03>CA03",
    "no NAD": f"{ACTIVE} 061201>",
    "bad blocks": f"{ACTIVE} 0A> 0A30> C3> C200> B200> B600> F2> F201> 42> 0201>0201",
    "a frame beyond FSC": f"{ACTIVE} 02{'00' * 254}> 12{'00' * 253}>A2",
    "an answer that just fits": f"{ACTIVE} 02{THIRTEEN}>02{THIRTEEN}",
    "no command amid an answer": f"{ACTIVE} 02{THIRTEEN}BB>12{THIRTEEN} 0301> A3>03BB",
}
TYPE_B = {
    "ATTRIB": f"{DECLARED} 1D{UID}00080102>12 0A0201>0A0201",
    "ATTRIB before a request": f"1D{UID}00080100>",
    "a bad ATTRIB": f"{DECLARED} 1D0000000000080100> 1D{UID}000801> 1D{UID}0008010F> "
    f"1D{UID}00081100> 1D{UID}00080100>10",
    "families": f"053000>{ATQB} 053100> 054000> 1D{UID}00080100>",
    "slots": f"050002> 15> 25> 35>{ATQB} 35>",
    "halt": f"{DECLARED} 5000000000> 50{UID}>00 050000> 050008>{ATQB}",
    "no request when active": f"{DECLARED} 1D{UID}00080100>10 050008> C2>C2 050000> 050008>{ATQB}",
    "NAD": f"{DECLARED} 1D{UID}00000100>10 0612{THIRTEEN}>1621{'AA' * 12} A3>03AA",
}


@pytest.mark.parametrize("case", TYPE_A)
def test_type_a(case):
    play(type_a(), TYPE_A[case])


@pytest.mark.parametrize("case", TYPE_B)
def test_type_b(case):
    play(type_b(), TYPE_B[case])


def test_a_card_without_cid_answers_0_and_ignores_blocks_that_have_one():
    script = f"050000>50{UID}30ABAB017781B0 1D{UID}00080102>10 0A0201> 0201>0201"
    play(type_b(protocol_info="7781B0"), script)


def test_repeats_in_both_chains_run_the_command_once():
    command = f"12{THIRTEEN}>A2 B2>A2 B3>A2 03BB>13{THIRTEEN}"
    answer = f"B3>13{THIRTEEN} A2>02BB A2>02BB B2>02BB"
    assert play(type_a(), f"{ACTIVE} {command} {answer}") == [raw(THIRTEEN, "BB")]


@pytest.mark.parametrize(
    ("code", "rates"),
    [(0, (106, 106)), (5, (212, 212)), (10, (424, 424)), (15, (848, 848)), (3, (848, 106))],
)
def test_bit_rates_hold_until_deselection(code, rates):
    scripts = (f"{ACTIVE} D0110{code:X}>D0", f"{DECLARED} 1D{UID}00{code:X}80100>10")
    for picc, script in zip((type_a(), type_b()), scripts, strict=True):
        play(picc, script)
        assert picc.bit_rates == rates
        play(picc, "C2>C2")
        assert picc.bit_rates == (106, 106)


@pytest.mark.parametrize(("offered", "code"), [("33", "F"), ("03", "4"), ("F7", "1")])
def test_rates_that_were_not_offered_are_ignored(offered, code):
    script = f"050000>50{UID}30ABAB01{offered}81B7 1D{UID}00{code}80100>"
    play(type_b(protocol_info=f"{offered}81B7"), script)


def test_wtx_is_repeated_until_it_is_granted():
    play(picc := type_a(), ACTIVE)
    assert picc.receive(raw("0201")) is None
    assert picc.transmission.ask_for_time() == raw("F208")
    assert play(picc, "B2>F208 F207> 0302> F208>0201 F208>") == [raw("01")]


def test_an_endless_chain_is_not_stored():
    play(picc := type_a(), ACTIVE)
    for _ in range(300):
        picc.receive(raw("12", bytes(253)))
    picc.receive(raw("02"))
    assert len(picc.transmission.command) == MAX_COMMAND_SIZE + 1
