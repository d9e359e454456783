#!/bin/sh
# Usage: tools/setup.sh EXTRA PACKAGE...
# Installs those of the Debian packages that are missing, and cieemu with its EXTRA into .venv.
set -eu
extra=$1
shift
python=${PYTHON:-python3}

if ! command -v dpkg-query >/dev/null; then
    for package in "$@"; do
        case $package in
        pcscd) probe="command -v pcscd || ls /usr/sbin/pcscd" ;;
        opensc) probe="command -v pkcs11-tool" ;;
        vsmartcard-vpcd) probe="ls /usr/lib*/pcsc/drivers/serial/libifdvpcd.so" ;;
        libccid) probe="ls /usr/lib*/pcsc/drivers/serial/libccidtwin.so" ;;
        *) probe="command -v $package" ;;
        esac
        sh -c "$probe" >/dev/null 2>&1 || unseen="${unseen:-} $package"
    done
    [ -z "${unseen:-}" ] || echo "Not found here; Debian calls them:$unseen" >&2
else
    "$python" -c 'import ensurepip' 2>/dev/null || set -- "$@" python3 python3-venv
    for package in "$@"; do
        status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
        [ "$status" = installed ] || missing="${missing:-} $package"
    done
    if [ -n "${missing:-}" ]; then
        echo "Installing:$missing" >&2
        [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
        $sudo apt-get update -qq
        # shellcheck disable=SC2086
        $sudo env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --no-install-recommends $missing >/dev/null
    fi
fi

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "cieemu needs Python 3.11 or later; name one with PYTHON=python3.11" >&2
    exit 1
fi
[ -x .venv/bin/pip ] || "$python" -m venv .venv
stamp=.venv/installed-$extra
if ! cmp -s pyproject.toml "$stamp"; then
    [ "$extra" = none ] && target=. || target=".[$extra]"
    .venv/bin/pip install --quiet --disable-pip-version-check --editable "$target"
    cp pyproject.toml "$stamp"
fi
# An editable install leaves this out, and PYTHONDONTWRITEBYTECODE would then slow every start.
.venv/bin/python -m compileall -q cieemu
