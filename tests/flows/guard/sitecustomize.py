"""Loaded by every process that these tests start: it notes each use of the network, and refuses
any that would go beyond loopback."""

import json
import os
import sys

LOOPBACK = {"127.0.0.1", "::1", "localhost"}
_seen = set()


def _guard(event, arguments):
    if event == "socket.bind":
        # An empty host stands for every interface.
        host = (arguments[1][0] or "0.0.0.0") if isinstance(arguments[1], tuple) else None
    elif event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    if host:
        _note(host)
        if host not in LOOPBACK:
            raise PermissionError(f"{host} is beyond loopback")


def _note(host):
    if host not in _seen:
        _seen.add(host)
        with open(os.environ["GUARD_LOG"], "a", encoding="utf-8") as log:  # noqa: PTH123
            log.write(json.dumps({"command": " ".join(sys.orig_argv), "host": host}) + "\n")


_note(None)
sys.addaudithook(_guard)
