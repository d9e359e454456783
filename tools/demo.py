"""What `make demo` shows: unmodified OpenSC signing with an emulated card."""

import subprocess
import sys
import tempfile
from pathlib import Path

import cieemu


def main():
    card = cieemu.issue("cns-2048")
    holder = card.info.holder
    print(f"1. Issued {card} to {holder.given_name} {holder.surname}, with PIN {card.info.pin}.")
    with tempfile.TemporaryDirectory() as home, cieemu.VirtualReader(card, reader="vpcd") as reader:

        def run(command):
            env = {**reader.env, "HOME": home, "XDG_CACHE_HOME": home}
            done = subprocess.run(
                command.split(), cwd=home, env=env, capture_output=True, text=True
            )
            if done.returncode:
                raise SystemExit(f"{command} failed:\n{done.stderr}")
            return done.stdout.strip()

        print(f"2. A private pcscd sees it in the reader {reader.name!r}.")
        run("pkcs11-tool --read-object --type cert --id 01 -o cert.der")
        subject = run("openssl x509 -inform der -in cert.der -noout -subject")
        print(f"3. pkcs11-tool read its certificate: {subject}")
        Path(home, "message").write_text("Signed by a card that does not exist.")
        run(
            f"pkcs11-tool --login --pin {card.info.pin} --sign -m SHA256-RSA-PKCS -i message -o sig"
        )
        print(
            f"4. pkcs11-tool logged in and signed: {Path(home, 'sig').read_bytes()[:16].hex()}..."
        )
        run("openssl x509 -inform der -in cert.der -noout -pubkey -out key.pem")
        verdict = run("openssl dgst -sha256 -verify key.pem -signature sig message")
        print(f"5. openssl checked the signature against the certificate: {verdict}")
    print("6. Our own terminal reads a CIE 3.0, with `cieemu read cie3`:\n", flush=True)
    subprocess.run([sys.executable, "-m", "cieemu", "read", "cie3"], check=True)


if __name__ == "__main__":
    main()
