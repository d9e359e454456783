"""Plain commands in process, beside vicc's generic card."""

import logging
from functools import partial

import cieemu
from tools import vicc
from tools.bench.measure import faster, side_by_side

CONTENT = bytes(range(200))
COMMANDS = {
    "SELECT": "00A4000C020001",
    "READ BINARY": "00B00000C8",
    "GET CHALLENGE": "0084000008",
}
BATCH = 100


def _viccs_card():
    module = vicc.module()
    from virtualsmartcard.SmartcardFilesystem import TransparentStructureEF

    logging.disable()
    mf, sam = module.CardGenerator("iso7816").getCard()
    mf.append(TransparentStructureEF(mf, 0x0001, data=CONTENT))
    return module.Iso7816OS(mf, sam)


def run():
    file = {"path": "0001", "hex": CONTENT, "read": "always"}
    ours, theirs = cieemu.issue("cns", files={"bench": file}).transmit, _viccs_card().execute
    for name, digits in COMMANDS.items():
        command = bytes.fromhex(digits)
        answers = [send(command) for send in (ours, theirs)]
        assert {(len(each), each[-2:]) for each in answers} == {(len(answers[0]), b"\x90\x00")}
        timings = side_by_side(partial(ours, command), partial(theirs, command), 200, BATCH)
        faster(f"{name} in process", *timings, "vicc", 5)
