"""On the path of the cluster tests' processes: refuse and record any address but loopback."""

import os
import sys


def _only_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1"):
            with open(os.environ["STRAY_ADDRESSES"], "a") as record:  # noqa: PTH123
                print(event, address, sys.argv[0], file=record)
            raise PermissionError(f"{address} is not loopback")


sys.addaudithook(_only_loopback)
