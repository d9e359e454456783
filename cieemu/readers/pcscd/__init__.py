"""A private pcscd.

`daemon` starts a small process, the `supervisor`, which runs pcscd. It is needed because a threaded
program cannot enter namespaces, because libpcsclite talks to one pcscd in a process's life, and to
clean up after a program that is killed outright.

The supervisor starts without site-packages, so its modules may import only the standard library.
"""
