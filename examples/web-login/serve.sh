#!/bin/sh
# Usage: serve.sh AUTHORITY SITE [PORT]
# Starts nginx on loopback for the holders of that authority's cards. Its files go into SITE,
# and `kill $(cat SITE/nginx.pid)` stops it.
set -eu
authority=$1 site=$2 port=${3:-8443}
mkdir -p "$site"
cp "$authority/ca.pem" "$site"
cieemu authority crl "$authority" -o "$site/crl.pem"
certify() {
    name=$1 && shift
    openssl req -x509 -newkey rsa:2048 -noenc -subj "/CN=TEST $name" \
        -keyout "$site/$name.key" -out "$site/$name.pem" "$@" 2>/dev/null
}
certify root
certify site -CA "$site/root.pem" -CAkey "$site/root.key" \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false
sed "s/PORT/$port/" "$(dirname "$0")/nginx.conf" >"$site/nginx.conf"
PATH=$PATH:/usr/sbin exec nginx -p "$(realpath "$site")" -c nginx.conf -e error.log
