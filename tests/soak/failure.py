"""How a part says that something is wrong."""


class Failure(Exception):
    pass


def expect(condition, message):
    if not condition:
        raise Failure(message)
