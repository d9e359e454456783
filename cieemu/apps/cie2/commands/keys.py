"""Choosing, changing, generating and using keys."""

import struct

from cieemu.apps.cie2 import access, coding, replacing, rules
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.coding import PADDING_INDICATOR, Tag
from cieemu.apps.cie2.objects import KEYS, NO_KEY, Address, Class, Component, Kind
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.session import Cie2Context
from cieemu.crypto import des, padding, rsa
from cieemu.iso7816 import records
from cieemu.iso7816.files import Structure
from cieemu.iso7816.status import SW, Refusal, refusing

_CIPHERS = (Kind.RSA_CIPHER, Kind.DES_CIPHER)
_GENERATION = struct.Struct(">BB2s2xH")  # The key's class and id, the file, RFU, exponent bits.
_EXPONENT_BITS = range(16, 65)
_SMALLEST_GENERATED_MODULUS = 64


def change_key_data(context: Cie2Context, request: Request) -> None:
    """Section 12.11."""
    start = access.referenced(context, request.command.p2, object_class=request.command.p1)
    key = access.find(context, start, KEYS)
    guard = key.guard(rules.CHANGE)
    value, size = request.admit(guard), len(key.bso.value)
    if key.bso.kind.is_rsa and len(value) == len(coding.rsa_value(key.bso.value)):
        value = coding.rsa_number(value)
    if len(value) != size:
        raise Refusal(SW.WRONG_LENGTH, f"{key} has {size} bytes, and its new value {len(value)}")
    replacing.replace(context, key, key.bso.renewed(value), guard)


def mse_restore(context: Cie2Context, request: Request) -> None:
    """Section 12.16.1."""
    if request.command.data:
        raise Refusal(SW.LC_INCONSISTENT_WITH_P1_P2, "MSE RESTORE takes no data")
    df = context.selection.df
    address = access.locate(context, Address(df, Class.SEO, request.command.p2))
    access.require_active(context, address.df)
    seo = context.memory.environments[address]
    access.require(context, Guard(rules.RESTORE, f"SEO {address.id:02X}", seo.rules, address.df))
    context.session.cse = {
        component: Address(df, component.object_class, id)
        for component in Component
        if (id := seo.body[component.position]) != NO_KEY
    }


def mse_set(context: Cie2Context, request: Request) -> None:
    """Section 12.16.2."""
    if context.session.cse is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "MSE SET needs an MSE RESTORE before it")
    fields = coding.fields(request.command.data, {Tag.ADDRESS: 1, Tag.PRIVATE_KEY: 1})
    ids = b"".join(fields.values())
    if len(ids) != 1:
        raise Refusal(SW.INCORRECT_DATA, "the key's id goes in either tag 83 or tag 84")
    component = Component(request.command.p2)
    key = access.locate(context, Address(context.selection.df, component.object_class, ids[0]))
    access.require_testable(context, key)
    context.session.cse = {**context.session.cse, component: key}


def generate_key_pair(context: Cie2Context, request: Request) -> None:
    """Section 12.17. The key is as long as the modulus that it replaces."""
    if len(request.command.data) != _GENERATION.size:
        raise Refusal(SW.WRONG_LENGTH, f"GENERATE KEY PAIR takes {_GENERATION.size} bytes")
    object_class, id, fid, exponent_bits = _GENERATION.unpack(request.command.data)
    key, exponent = _key_to_generate(context, Address(context.selection.df, object_class, id))
    path = context.selection.df.descend(fid)
    file, append = context.memory.tree[path], access.file_guard(context, path, rules.APPEND)
    if file.structure is not Structure.LINEAR_TLV:
        raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, f"{path} is not a linear TLV file")
    request.require_sm(append)
    access.require(context, key.guard(rules.GENERATE), exponent.guard(rules.GENERATE), append)
    if file.records:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{path} must be empty to take a public key")
    if exponent_bits not in _EXPONENT_BITS:
        raise Refusal(SW.INCORRECT_DATA, f"an exponent has 16 to 64 bits, not {exponent_bits}")

    size = len(key.bso.value)
    e = rsa.public_exponent(exponent_bits, context.random)
    numbers = rsa.generate_numbers(8 * size, context.random, e)
    modulus = numbers.public_numbers.n.to_bytes(size)
    for record in coding.public_key_records(modulus, rsa.to_bytes(e)):
        file, _ = records.append(file, record)
    context.memory = (
        context.memory.with_file(path, file)
        .with_object(key.address, key.bso.renewed(modulus))
        .with_object(exponent.address, exponent.bso.renewed(numbers.d.to_bytes(size)))
    )


def _key_to_generate(context: Cie2Context, address: Address) -> tuple[Found, Found]:
    if address not in context.memory.objects:
        raise Refusal(SW.KEY_OBJECT_NOT_FOUND, f"the current DF holds no BSO {address}")
    key = access.find(context, address, (Kind.RSA_CIPHER, Kind.RSA_SIGN))
    exponent = access.exponent_of(context, key)
    if not _SMALLEST_GENERATED_MODULUS <= len(key.bso.value) == len(exponent.bso.value):
        raise Refusal(
            SW.REFERENCE_DATA_NOT_USABLE,
            f"the halves of {key} need one length, {_SMALLEST_GENERATED_MODULUS} bytes or more",
        )
    return key, exponent


def pso_dec(context: Cie2Context, request: Request) -> bytes:
    """Section 12.18.1. RSA removes no padding, so clients use this command to sign."""
    key = access.find(context, access.from_cse(context, Component.CON), _CIPHERS)
    data = request.admit_use(key, rules.USE)
    indicator, cryptogram = data[:1], data[1:]
    if key.bso.kind is Kind.RSA_CIPHER:
        if len(cryptogram) != (size := len(key.bso.value)):
            raise Refusal(SW.WRONG_LENGTH, f"{key} deciphers an indicator and then {size} bytes")
        return _private_operation(context, key, cryptogram)
    if not cryptogram or len(cryptogram) % des.BLOCK_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"{key} deciphers an indicator and then whole blocks")
    if indicator != PADDING_INDICATOR:
        raise Refusal(SW.INCORRECT_DATA, "the padding indicator must be 00")
    with refusing():
        return padding.unpad(des.TripleDes(key.bso.value).decrypt(cryptogram), des.BLOCK_SIZE)


def pso_enc(context: Cie2Context, request: Request) -> bytes:
    """Section 12.18.2. RSA takes the private exponent, the only one that the object holds."""
    key = access.find(context, access.from_cse(context, Component.CON), _CIPHERS)
    data = request.admit_use(key, rules.USE)
    if key.bso.kind is Kind.DES_CIPHER:
        padded = padding.pad(data, des.BLOCK_SIZE)
        return PADDING_INDICATOR + des.TripleDes(key.bso.value).encrypt(padded)
    if len(data) > (size := len(key.bso.value)):
        raise Refusal(SW.WRONG_LENGTH, f"{key} enciphers at most {size} bytes")
    return PADDING_INDICATOR + _private_operation(context, key, data)


def pso_cds(context: Cie2Context, request: Request) -> bytes:
    """Section 12.18.3."""
    key = access.find(context, access.from_cse(context, Component.DS), [Kind.RSA_SIGN])
    data = request.admit_use(key, rules.USE)
    with refusing(SW.WRONG_LENGTH):
        block = padding.pkcs1_type1(data, len(key.bso.value))
    return _private_operation(context, key, block)


def _private_operation(context: Cie2Context, key: Found, block: bytes) -> bytes:
    with refusing():
        return rsa.private_power(block, *access.rsa_key(context, key))
