"""Sends TCP and UDP along paths between network namespaces, round after round with no pause.

Its argument is JSON: {NAME: {from, to, address, port, arrivesAt?}}, where `from` and `to` are files
of namespaces. It listens at the far end itself, so a packet counts even if no answer gets back.
Each line on its input makes it print the rounds and arrivals since the last one.
"""
import collections, ctypes, json, os, select, socket, struct, sys

paths = json.loads(sys.argv[1])
namespaces = {file: os.open(file, os.O_RDONLY) for path in paths.values() for file in (path["from"], path["to"])}
libc = ctypes.CDLL(None)
TCP, UDP = socket.SOCK_STREAM | socket.SOCK_NONBLOCK, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
RESET_ON_CLOSE = struct.pack("ii", 1, 0)


def enter(file):
    assert libc.setns(namespaces[file], 0) == 0


def listen(path):
    enter(path["to"])
    for kind in TCP, UDP:
        listener = socket.socket(socket.AF_INET6, kind)
        # A connection of an earlier prober's may still be closing.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == TCP)
        listener.bind(("::", path.get("arrivesAt", path["port"])))
        if kind == TCP:
            listener.listen()
        yield listener


def send(path):
    enter(path["from"])
    for kind in TCP, UDP:
        sender = socket.socket(socket.AF_INET6 if ":" in path["address"] else socket.AF_INET, kind)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        try:
            sender.connect((path["address"], path["port"]))
            sender.send(b"?")
        except OSError:
            pass
        yield sender


listeners = {listener: name for name, path in paths.items() for listener in listen(path)}
rounds, arrivals = 0, collections.Counter()
print("ready", flush=True)
while True:
    senders = [sender for path in paths.values() for sender in send(path)]
    rounds += 1

    for ready in select.select([*listeners, 0], [], [], 0)[0]:
        if ready == 0:
            if not os.read(0, 1):
                sys.exit()
            print(json.dumps({"rounds": rounds, "arrivals": arrivals}), flush=True)
            rounds, arrivals = 0, collections.Counter()
        elif ready.type == socket.SOCK_STREAM:
            ready.accept()[0].close()
            arrivals[f"{listeners[ready]}, tcp"] += 1
        else:
            ready.recv(9)
            arrivals[f"{listeners[ready]}, udp"] += 1

    for sender in senders:
        sender.close()
