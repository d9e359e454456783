#!/bin/sh
# Usage: cieemu run --card CARD -- curl-cie3.sh SITE [PORT]
# The card is enrolled, and CIE_PKCS11_MODULE names the official middleware's module.
set -eu
PKCS11_MODULE_PATH=$CIE_PKCS11_MODULE OPENSSL_CONF=$(dirname "$0")/no-pss.cnf
export PKCS11_MODULE_PATH OPENSSL_CONF
last_four_digits=${CIEEMU_PIN#????}
page=$(mktemp)
trap 'rm "$page"' EXIT
# The module logs to standard output, and may abort as curl exits. A page that came still counts.
curl --silent --show-error --noproxy '*' --cacert "$1/root.pem" --tls-max 1.2 \
    --cert 'pkcs11:type=cert' --key "pkcs11:type=private;pin-value=$last_four_digits" \
    --output "$page" "https://127.0.0.1:${2:-8443}/" >/dev/null || test -s "$page"
cat "$page"
