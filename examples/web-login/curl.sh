#!/bin/sh
# Usage: cieemu run --card CARD -- curl.sh SITE [PORT]
# OpenSSL's PKCS#11 engine finds OpenSC through p11-kit.
exec curl --silent --show-error --noproxy '*' --cacert "$1/root.pem" \
    --cert 'pkcs11:id=%01;type=cert' --key "pkcs11:id=%01;type=private;pin-value=$CIEEMU_PIN" \
    "https://127.0.0.1:${2:-8443}/"
