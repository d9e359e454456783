"""Issuing a card: read the profile, and hand the order to the issuer that it names."""

import hashlib
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from attrs import fields_dict

from cieemu import added, registry, schema
from cieemu.chip import ChipState
from cieemu.crypto import randomness
from cieemu.image import Image
from cieemu.interface import Interface
from cieemu.issuing import completion, doubts, false_rules, plausibility, traits
from cieemu.issuing.chip_entries import ChipEntry
from cieemu.issuing.credentials import holders_certificates
from cieemu.issuing.order import Delivery, Issuer, Order, Settings
from cieemu.issuing.profile import Profile
from cieemu.label import Label
from cieemu.pki.authority import Authority
from cieemu.storage import StrPath


class Summary(NamedTuple):
    """A profile, as `cieemu profiles` lists it."""

    profile: str
    description: str
    chips: list[str]
    """The default first."""


def summary(source: StrPath) -> Summary:
    profile = Profile(source, {})
    with profile.blaming(), doubts.collected():  # Warnings wait until a card is issued.
        issuer, settings = _issuer_and_settings(profile)
    chips = sorted(issuer.chips(settings), key=lambda chip: chip != settings.chip)
    return Summary(profile.name, settings.description, chips)


def conditions(source: StrPath) -> tuple[str, ...]:
    """The values that a profile's `condition` takes."""
    profile = Profile(source, {})
    with profile.blaming(), doubts.collected():
        return _issuer_and_settings(profile)[0].conditions


def settings_type(source: StrPath) -> type[Settings]:
    """The class whose fields are the keys that a profile takes."""
    profile = Profile(source, {})
    with profile.blaming(), doubts.collected():
        return type(_issuer_and_settings(profile)[1])


def chip_entries(source: StrPath) -> dict[str, ChipEntry]:
    """What a profile says of each of its chips, in the order of its summary."""
    entries = Profile(source, {}).chips
    return {name: entries.get(name, ChipEntry()) for name in summary(source).chips}


def dry_run(source: StrPath, overrides: Mapping[str, Any]) -> list[str]:
    """Raises what `issue` would and returns its warnings, but is quicker and stores nothing."""
    with doubts.collected() as warnings:
        issue(source, overrides, None, _dry_run_authority(), is_dry_run=True)
    return warnings


@cache
def _dry_run_authority() -> Authority:
    return Authority()


def issue(
    source: StrPath,
    overrides: Mapping[str, Any],
    seed: int | str | None,
    authority: Authority | StrPath | None,
    *,
    is_dry_run: bool = False,
) -> Image:
    profile = Profile(source, overrides)
    with profile.blaming(), doubts.of_one_card(profile.describe):
        issuer, settings = _issuer_and_settings(profile)
        given, subject = profile.table.get("holder", {}), completion.own_subject(settings)
        settings = completion.completed(settings, given, subject)
        assert settings.issued
        assert settings.expires
        if not isinstance(authority, Authority):
            authority = Authority(seed=seed) if authority is None else Authority(authority)
        card_seed = None if seed is None else _card_seed(seed, settings, authority)
        random = randomness.stream(card_seed, "issuing")
        dates = settings.issued, settings.expires
        order = Order(settings, *dates, authority, random, is_dry_run, subject)
        delivery = issuer.issue(order)
        if delivery.holder:
            plausibility.check(order, given)
        chip = _chip_state(delivery, settings, card_seed)
    for certificate in holders_certificates(delivery.papers):
        if not is_dry_run and authority.has_signed(certificate):
            authority.register.add(certificate)
    label = Label(
        profile=profile.name,
        chip=settings.chip,
        serial=delivery.serial,
        condition=settings.condition,
        issued=settings.issued,
        expires=settings.expires,
        holder=delivery.holder,
        service_number=delivery.service_number,
        can=delivery.can,
        mrz=delivery.mrz,
        names=delivery.names,
        codes=delivery.codes,
        papers=delivery.papers,
    )
    return Image(label, chip)


def _chip_state(delivery: Delivery, settings: Settings, seed: str | None) -> ChipState:
    """The issuer's chip, with the traits that a profile may give to any card."""
    atr, is_contactless = settings.atr or delivery.atr, settings.interface.contactless
    if is_contactless is None:
        is_contactless = delivery.contactless
    if is_contactless and not delivery.contactless and not settings.atr:
        with schema.at("interface", "contactless"):
            atr = traits.contactless_atr(delivery.atr)
    interface = settings.interface.for_chip()
    return ChipState(
        atr,
        delivery.memories,
        seed,
        is_contactless,
        None if interface == Interface() else interface,
    )


def _issuer_and_settings(profile: Profile) -> tuple[Issuer[Any], Settings]:
    if "issuer" not in profile.table:
        raise schema.Mistake(
            'is missing; a profile starts with a line like extends = "cns"', "extends"
        )
    with schema.at("issuer"):
        kind = registry.kind_with("issuer", profile.table["issuer"])
    assert kind.issuer
    issuer = registry.load(kind.issuer)
    false_rules.check(profile, issuer.settings_type)
    table = dict(profile.table)
    # An issuer with a fixed list of chips has no table for them, yet they may set keys.
    is_list_fixed = "chips" not in fields_dict(issuer.settings_type)
    if is_list_fixed and table.get("chips") == {name: {} for name in profile.chips}:
        del table["chips"]
    settings: Settings = schema.structure(table, issuer.settings_type)
    if is_list_fixed:
        for name in profile.chips:
            with schema.at("chips", name):
                schema.choose(name, dict.fromkeys(issuer.chips(settings)), "chip")
    with schema.at("chip"):
        schema.choose(settings.chip, dict.fromkeys(issuer.chips(settings)), "suitable chip")
    with schema.at("condition"):
        schema.choose(settings.condition, dict.fromkeys(issuer.conditions), "condition")
    return issuer, settings


def _card_seed(seed: int | str, settings: Settings, authority: Authority) -> str:
    """Middleware caches by serial number, so cards that differ in anything must not share one."""
    everything = added.stable_repr((str(seed), settings, authority.identity))
    return hashlib.sha256(everything.encode()).hexdigest()
