"""Issuing a card: read the profile, and hand the order to the issuer that it names."""

import hashlib
import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any, NamedTuple

from cieemu import issuing, schema
from cieemu.chip import ChipState
from cieemu.crypto import randomness
from cieemu.image import Image
from cieemu.issuing.authority import Authority
from cieemu.issuing.order import Issuer, Order, Settings
from cieemu.issuing.profile import Profile, built_in
from cieemu.label import Label
from cieemu.storage import StrPath


class Offer(NamedTuple):
    profile: str
    description: str
    chips: list[str]
    """The default first."""


def catalogue() -> list[Offer]:
    offers = []
    for name in built_in():
        issuer, settings = _understand(Profile(name, {}))
        chips = sorted(issuer.chips(settings), key=lambda chip: chip != settings.chip)
        offers.append(Offer(name, settings.description, chips))
    return offers


def issue(
    source: StrPath,
    overrides: Mapping[str, Any],
    seed: int | str | None,
    authority: Authority | StrPath | None,
) -> Image:
    profile = Profile(source, overrides)
    with profile.blaming():
        issuer, settings = _understand(profile)
        settings = settings.dated()
        assert settings.issued
        assert settings.expires
        if not isinstance(authority, Authority):
            authority = Authority(seed=seed) if authority is None else Authority(authority)
        card_seed = None if seed is None else _card_seed(seed, settings, authority)
        random = randomness.stream(card_seed, "issuing")
        card = issuer.issue(Order(settings, settings.issued, settings.expires, authority, random))
    label = Label(
        profile=profile.name,
        chip=settings.chip,
        serial=card.serial,
        condition=settings.condition,
        issued=settings.issued,
        expires=settings.expires,
        holder=card.holder,
        service_number=card.service_number,
        can=card.can,
        mrz=card.mrz,
        names=card.names,
        codes=card.codes,
        papers=card.papers,
    )
    return Image(label, ChipState(card.atr, card.memories, card_seed, card.contactless))


def _understand(profile: Profile) -> tuple[Issuer[Any], Settings]:
    packages = [module.name for module in pkgutil.iter_modules(issuing.__path__) if module.ispkg]
    if "issuer" not in profile.table:
        raise schema.Mistake(
            'is missing; a profile starts with a line like extends = "cns"', "extends"
        )
    with schema.at("issuer"):
        name = schema.choose(profile.table["issuer"], {name: name for name in packages}, "issuer")
    issuer: Issuer[Any] = importlib.import_module(f"{issuing.__name__}.{name}").ISSUER
    settings: Settings = schema.structure(profile.table, issuer.settings_type)
    with schema.at("chip"):
        schema.choose(settings.chip, dict.fromkeys(issuer.chips(settings)), "suitable chip")
    with schema.at("condition"):
        schema.choose(settings.condition, dict.fromkeys(issuer.conditions), "condition")
    return issuer, settings


def _card_seed(seed: int | str, settings: Settings, authority: Authority) -> str:
    """Middleware caches by serial number, so cards that differ in anything must not share one."""
    return hashlib.sha256(repr((str(seed), settings, authority.identity)).encode()).hexdigest()
