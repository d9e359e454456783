"""A QEMU guest, and the ways to plug a USB reader into it."""

import json
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

from tests.support import guest_image, host

LIFETIME = 900
"""Seconds, for a process that several tests share."""
_STATUS = "guest: status "
# The only address that the guest can reach. QEMU runs a script for each connection to it.
_USBIP_HOST, _USBIP_PORT = "10.0.2.100", 3240
_CCID_CLASS = "0b"
_KERNEL_OPTIONS = (
    "console=ttyS0 loglevel=1 panic=-1"
    # The rest only saves time.
    " cryptomgr.notests mitigations=off nokaslr norandmaps init_on_alloc=0"
    " initcall_blacklist=tracer_init_tracefs,trace_eval_init,ftrace_check_for_weak_functions"
)


class Guest:
    def __init__(self, qemu, monitor, forwarder):
        self._qemu, self._monitor, self._forwarder = qemu, monitor, forwarder
        self._output()  # Of the boot.
        self.monitor("qmp_capabilities")

    def run(self, line):
        """The output of a line of shell, which must succeed."""
        print(line, file=self._qemu.stdin, flush=True)
        return self._output()

    def until(self, condition):
        self.run(f"until {condition}; do usleep 200000; done")

    def monitor(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor)
        self._monitor.flush()
        for line in self._monitor:
            reply = json.loads(line)
            assert "error" not in reply, reply
            if "return" in reply:
                return
        raise AssertionError("QEMU has ended")

    def forward_usbip(self, port):
        self._forwarder.write_text(f"exec busybox nc 127.0.0.1 {port}\n")

    def wait_for_readers(self, count):
        """Until the kernel has that many CCID interfaces."""
        classes = "cat /sys/bus/usb/devices/*/bInterfaceClass"
        self.until(f"[ $({classes} | grep -c {_CCID_CLASS}) = {count} ]")

    def start_pcscd(self):
        """The guest has no udev, so pcscd finds only the readers that are there at its start."""
        self.run("pcscd --foreground >/tmp/pcscd.log 2>&1 & echo $! >/tmp/pcscd.pid")
        self.until("[ -S /run/pcscd/pcscd.comm ]")

    def stop_pcscd(self):
        self.run("kill -KILL $(cat /tmp/pcscd.pid); rm -f /run/pcscd/*")

    def _output(self):
        watchdog = threading.Timer(2 * host.DEADLINE, self._qemu.kill)
        watchdog.start()
        lines = []
        try:
            for line in self._qemu.stdout:
                if line.startswith(_STATUS):
                    assert line.strip() == f"{_STATUS}0", "".join([*lines, line])
                    return "".join(lines).strip()
                lines.append(line)
        finally:
            watchdog.cancel()
        raise AssertionError("QEMU has ended:\n" + "".join(lines))


@contextmanager
def booted(folder):
    guest_image.need()
    initramfs = guest_image.initramfs(folder, Path(__file__).with_name("guest_init.sh"))
    forwarding = f"guestfwd=tcp:{_USBIP_HOST}:{_USBIP_PORT}-cmd:sh forwarder"
    ours, theirs = socket.socketpair()
    command = (
        *("qemu-system-x86_64", "-accel", "tcg", "-m", "256"),
        *("-nodefaults", "-no-reboot", "-display", "none", "-serial", "stdio"),
        *("-kernel", guest_image.kernel() / "vmlinuz", "-initrd", initramfs),
        *("-append", _KERNEL_OPTIONS),
        *("-netdev", f"user,id=net,restrict=on,ipv6=off,{forwarding}"),
        *("-device", "e1000,netdev=net,romfile="),
        *("-device", "piix3-usb-uhci,id=uhci", "-device", "qemu-xhci,id=xhci"),
        *("-chardev", f"socket,id=monitor,fd={theirs.fileno()}", "-mon", "monitor,mode=control"),
    )
    options = {"stdin": subprocess.PIPE, "pass_fds": [theirs.fileno()], "cwd": folder}
    ours.settimeout(host.DEADLINE)
    with (
        ours,
        theirs,
        ours.makefile("rw") as monitor,
        host.Background(*command, deadline=LIFETIME, **options) as qemu,
    ):
        yield Guest(qemu, monitor, folder / "forwarder")


class Usbip:
    """The guest's own `usbip`, and its kernel's virtual host controller."""

    reader = "usbip"

    def attach(self, guest, port, slot):
        guest.forward_usbip(port)
        guest.run(f"usbip attach --remote {_USBIP_HOST} --busid 1-{slot + 1}")

    def detach(self, guest, slot):
        guest.run(f"usbip detach --port {slot}")


class Usbredir:
    """QEMU's `usb-redir` device, on one of the guest's two controllers."""

    reader = "usbredir"

    def __init__(self, controller):
        self._bus = f"{controller}.0"

    def attach(self, guest, port, slot):
        name = f"reader{slot}"
        address = {"type": "inet", "data": {"host": "127.0.0.1", "port": str(port + slot)}}
        link = {"addr": address, "server": False, "nodelay": True}
        guest.monitor("chardev-add", id=name, backend={"type": "socket", "data": link})
        place = {"bus": self._bus, "port": str(slot + 1)}
        guest.monitor("device_add", driver="usb-redir", id=name, chardev=name, **place)

    def detach(self, guest, slot):
        guest.monitor("device_del", id=f"reader{slot}")  # Its chardev goes with it.
