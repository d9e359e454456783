#!/bin/sh
# Usage: cieemu run --card CARD --reader pinpad -- firefox.sh SITE [PORT] [FIREFOX OPTION]...
# A new profile with OpenSC's module. With the PIN pad, nobody has to type into a dialog.
set -eu
site=$1 port=${2:-8443}
shift $(($# < 2 ? 1 : 2))
profile=$(mktemp -d)
trap 'rm -r "$profile"' EXIT
module=$(find /usr/lib* -name opensc-pkcs11.so | head -n 1)
certutil -d "sql:$profile" -N --empty-password
certutil -d "sql:$profile" -A -n root -t C,, -i "$site/root.pem"
modutil -dbdir "sql:$profile" -force -add OpenSC -libfile "$module" >/dev/null
echo 'user_pref("security.default_personal_cert", "Select Automatically");' >"$profile/user.js"
"$(command -v firefox || command -v firefox-esr)" --profile "$profile" "$@" "https://127.0.0.1:$port/"
