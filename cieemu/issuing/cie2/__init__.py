"""The issuer of the CIE 2.0 and the CNS. It personalises a blank card through its commands."""

from cieemu.chip import Chip, ChipState
from cieemu.iso7816.status import SW
from cieemu.issuing.cie2 import finishing
from cieemu.issuing.cie2.compiler import Compiler, Step
from cieemu.issuing.cie2.contents import Contents
from cieemu.issuing.cie2.settings import Cie2Settings
from cieemu.issuing.order import Delivery, Issuer, Order
from cieemu.issuing.profile import NoRoom
from cieemu.schema import Key, Mistake


def _issue(order: Order[Cie2Settings]) -> Delivery:
    settings = order.settings
    model = settings.chips[settings.chip]
    contents = Contents(order, model.key_bits)
    compiler = Compiler(settings, contents)
    steps = list(compiler.steps())
    contents.check_all_used()

    chip = Chip(ChipState(settings.chip_atr(), {"cie2": finishing.blank(settings)}))
    script = []
    for step in steps:
        apdu = step.command.encode()
        if (response := chip.exchange(apdu)).status != SW.OK:
            problem = f"the card cannot {step.purpose}: {response.reason}"
            if response.status == SW.NOT_ENOUGH_MEMORY:
                raise NoRoom(problem, *step.key, suspects=_suspects(settings, compiler, step))
            raise Mistake(problem, *step.key)
        script.append(f"# {step.purpose}\n{apdu.hex().upper()}\n")
    return Delivery(
        atr=chip.state.atr,
        memories={"cie2": finishing.finish(chip.state.memories["cie2"], settings, compiler.names)},
        serial=contents.card_id,
        holder=order.holder if settings.document else None,
        names=compiler.names,
        codes=compiler.codes,
        papers={**contents.papers, "script": "".join(script)},
    )


def _suspects(settings: Cie2Settings, compiler: Compiler, step: Step) -> dict[Key, str]:
    """The keys that set the files' sizes, the largest first, and the one that sets the memory."""
    memory = f"the card's {settings.traits.memory} bytes of memory"
    suspects: dict[Key, str] = {}
    for name, size in sorted(compiler.sizes.items(), key=lambda item: -item[1]):
        for key in ("size", "hex", "text", "file", "records"):
            suspects["files", name, key] = (
                f"with this file of {size} bytes, {memory} cannot hold the others; "
                "make it smaller, or raise traits.memory"
            )
    suspects["traits", "memory"] = f"{memory} are too few to {step.purpose}"
    return suspects


ISSUER = Issuer(
    Cie2Settings, ("valid", "expired", "revoked", "blocked"), Cie2Settings.suitable_chips, _issue
)
