"""Turns the requests of `cieemu ctl` into a controller's actions."""

from collections.abc import Callable, Mapping
from typing import Any

from attrs import field, frozen

from cieemu import image, schema
from cieemu.card import Card
from cieemu.readers import control
from cieemu.readers.controller import Controller


@frozen
class _Request:
    action: str
    slot: int = 0
    image: str | None = None
    """The text of an image, for a card that has no file."""
    path: str | None = None
    fault: str = ""
    details: dict[str, Any] = field(factory=dict)
    count: int = 1
    after: int = 0
    entries: tuple[str, ...] = ()


def carry_out(
    controller: Controller, message: control.Request, others: Mapping[str, Callable[[], object]]
) -> object:
    """Returns what one of the `others` gives, or else the readers' status after the action."""
    request = schema.structure(message, _Request)
    if request.action in others:
        return others[request.action]()
    slot = request.slot
    actions: dict[str, Callable[[], object]] = {
        "status": lambda: None,
        "remove": lambda: controller.remove(slot),
        "insert": lambda: _insert(controller, request),
        "reset": lambda: controller.reset(slot),
        "fault": lambda: controller.arm(request.fault, request.details, slot),
        "disarm": lambda: controller.disarm(slot),
        "disturb": lambda: controller.disturb(
            request.fault, count=request.count, after=request.after, slot=slot
        ),
        "keypad": lambda: controller.keypad(*request.entries),
    }
    schema.choose(request.action, actions, "action")()
    return [schema.unstructure(each) for each in controller.status()]


def _insert(controller: Controller, request: _Request) -> None:
    if request.path is not None:
        controller.insert_image(request.path, request.slot)
    elif request.image is not None:
        controller.insert(Card(image.loads(request.image)), request.slot)
    else:
        controller.insert(slot=request.slot)
