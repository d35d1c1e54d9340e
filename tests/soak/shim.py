"""The library that makes a server leak."""

LOST_BYTES = 4096  # As in leak_shim.c.


def path(build):
    return build / "tests/soak/leak_shim.so"


def for_growth(build, setup):
    """Variables that keep a server's heap growing.

    Where `free` works, a server that does not leak would be collected as it warms up, and seldom
    or never under load.
    """
    return {"LD_PRELOAD": path(build)} if setup.needs_growth else {}
