"""A USB CCID reader that another machine plugs in over TCP.

From the wire inwards: `server` owns the sockets and threads, `usbip` and `usbredir` turn bytes into
transfers, `device` has the endpoints and `descriptors` what it says of itself. `reader` joins a
device to the serial reader's firmware, and `readers` is the set that a controller steers.
"""
