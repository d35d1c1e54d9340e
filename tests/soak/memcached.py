"""memcached with four threads. Each client has its own keys, and a model of what they hold."""

import getpass
import random

import shim
from failure import expect
from load import run_clients, some_bytes
from processes import LOOPBACK, connect, free_port, serving
from setups import SERVER_COLLECTIONS

THREADS = 4
CLIENTS = 8
CONNECTIONS = 60
COMMANDS = 150
KEYS = 3000


def executable(build):
    return build / "tests/soak/usr/bin/memcached"


def requirements(build):
    return [executable(build), shim.path(build)]


def fetch(model, keys):
    found = (b"VALUE %s 0 %d\r\n%s\r\n" % (key, len(model[key]), model[key])
             for key in keys if key in model)
    return b"get %s\r\n" % b" ".join(keys), b"".join(found) + b"END\r\n"


def exchange(chance, model, keys):
    """Chooses a command and applies it to the model. Returns it with the one right reply."""
    verb = chance.choice([b"set", b"set", b"add", b"append", b"delete", b"get", b"get"])
    if verb == b"get":
        # A long list of keys makes the server allocate a larger buffer to read it into.
        return fetch(model, chance.sample(keys, chance.choice([1] * 40 + [20] * 9 + [600])))
    key = chance.choice(keys)
    if verb == b"delete":
        reply = b"NOT_FOUND\r\n" if model.pop(key, None) is None else b"DELETED\r\n"
        return b"delete %s\r\n" % key, reply
    value = some_bytes(chance, 30000)
    stored = verb == b"set" or (key in model) == (verb == b"append")
    if stored:
        model[key] = model[key] + value if verb == b"append" else value
    return (b"%s %s 0 0 %d\r\n%s\r\n" % (verb, key, len(value), value),
            b"STORED\r\n" if stored else b"NOT_STORED\r\n")


def converse(port, exchanges):
    with connect(port) as connection, connection.makefile("rb") as replies:
        for command, expected in exchanges:
            connection.sendall(command)
            # The first line alone, so that a short wrong reply is not taken for a slow one.
            reply = replies.readline()
            if reply and expected.startswith(reply):
                reply += replies.read(len(expected) - len(reply))
            expect(reply == expected, f"{command[:60]} got {reply[:60]}, not {expected[:60]}")
            yield 1


def client(port, number):
    chance, model = random.Random(number), {}
    keys = [b"client-%d-key-%032d" % (number, index) for index in range(KEYS)]
    for _ in range(CONNECTIONS):
        yield from converse(port, (exchange(chance, model, keys) for _ in range(COMMANDS)))
    yield from converse(port, (fetch(model, [key]) for key in keys))


def run(options, setup, folder):
    port = free_port()
    # An eviction would make the models wrong, so it is an error. The hash table has to grow.
    program = [executable(options.build), f"--listen={LOOPBACK}", f"--port={port}", "--udp-port=0",
               f"--threads={THREADS}", f"--user={getpass.getuser()}", "--memory-limit=512",
               "--disable-evictions", "--extended=hashpower=13"]
    variables = shim.for_growth(options.build, setup)
    with serving(setup.command(folder, program), folder, port, **variables):
        replies = run_clients(lambda number: client(port, number), CLIENTS)
    work = setup.verify(folder, {"memcached": 1}, times=SERVER_COLLECTIONS)
    return f"{replies} replies; {work}"
