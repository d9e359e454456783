#!/bin/sh
# Run with: cieemu run --card cns-2048 -- sh test.sh
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
echo hello >"$work/message"

sign() {
    pkcs11-tool --login --pin "$1" --sign -m SHA256-RSA-PKCS -i "$work/message" -o "$work/signature"
}
refused() {
    if "$@" 2>/dev/null; then echo "should have failed: $*" >&2 && exit 1; fi
}

sign "$CIEEMU_PIN"
openssl x509 -in "$CIEEMU_CERT" -pubkey -noout >"$work/key"
openssl dgst -sha256 -verify "$work/key" -signature "$work/signature" "$work/message"

cieemu ctl remove
refused sign "$CIEEMU_PIN"

cieemu ctl insert
cieemu ctl fault status --match 0020 --status 6581
refused sign "$CIEEMU_PIN"

cieemu ctl swap cns-2048 --set pin=55555555
sign 55555555
echo "All is well."
