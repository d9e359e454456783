"""A pcscd of one's own.

`daemon` starts a small process, the `keeper`, which runs pcscd. It exists for three reasons: a
threaded program cannot enter namespaces; libpcsclite talks to one pcscd in a process's life; and
someone has to clean up after a program that is killed outright.

The keeper starts without site-packages, so what it imports needs the standard library alone.
"""
