"""nginx with forked workers: files, ranges, compression, regular expressions and a proxy."""

import random

import shim
from load import run_clients
from nginx_site import WORKERS, Site, executable
from setups import SERVER_COLLECTIONS

CLIENTS = 16
CONNECTIONS = 50
REQUESTS = 40


def requirements(build):
    return [executable(build), shim.path(build)]


def client(site, number):
    chance = random.Random(number)
    for _ in range(CONNECTIONS):
        yield from site.visit(chance, REQUESTS)


def run(options, setup, folder):
    site = Site(options.build, folder)
    with site.served(setup, **shim.for_growth(options.build, setup)):
        replies = run_clients(lambda number: client(site, number), CLIENTS)
    work = setup.verify(folder, {"nginx": WORKERS}, times=SERVER_COLLECTIONS)
    return f"{replies} replies; {work}"
