"""Issuing a card: read the profile, and hand the order to the issuer that it names."""

import hashlib
import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from cryptography import x509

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
    return [offer(name) for name in built_in()]


def offer(source: StrPath) -> Offer:
    profile = Profile(source, {})
    with profile.blaming():
        issuer, settings = _understand(profile)
    chips = sorted(issuer.chips(settings), key=lambda chip: chip != settings.chip)
    return Offer(profile.name, settings.description, chips)


def rehearse(source: StrPath, overrides: Mapping[str, Any]) -> None:
    """Raise what `issue` would, in a fraction of its time and with no trace left."""
    issue(source, overrides, None, _rehearsal_authority(), is_rehearsal=True)


@cache
def _rehearsal_authority() -> Authority:
    return Authority()


def issue(
    source: StrPath,
    overrides: Mapping[str, Any],
    seed: int | str | None,
    authority: Authority | StrPath | None,
    *,
    is_rehearsal: bool = False,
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
        dates = settings.issued, settings.expires
        card = issuer.issue(Order(settings, *dates, authority, random, is_rehearsal))
    if "cert" in card.papers and not is_rehearsal:
        certificate = x509.load_pem_x509_certificate(card.papers["cert"].encode())
        if authority.has_signed(certificate):
            authority.register.add(certificate)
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
