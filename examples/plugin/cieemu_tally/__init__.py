"""`tally`, a card that counts up when it is given its PIN."""

from pathlib import Path

from cieemu.registry import ApplicationParts, CardKind
from cieemu_tally.application import APPLICATION
from cieemu_tally.host import TallyNaming, read
from cieemu_tally.issuer import ISSUER

TALLY = CardKind(
    name="tally",
    profiles=[Path(__file__).with_name("tally.toml")],
    issuer=ISSUER,
    applications={"tally": ApplicationParts(APPLICATION, naming=TallyNaming, read=read)},
)
