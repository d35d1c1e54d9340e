"""A site for nginx with forked workers, and a client that knows every right reply."""

import contextlib
import getpass
import grp
import gzip
import http.client
import os
import random
import re

from failure import expect
from load import some_bytes
from processes import LOOPBACK, free_port, serving

WORKERS = 2

CONFIGURATION = """
daemon off;
{user}
worker_processes {workers};
pid nginx.pid;
error_log error.log notice;
events {{ worker_connections 256; }}
http {{
    access_log off;
    client_body_temp_path temporary;
    proxy_temp_path temporary;
    fastcgi_temp_path temporary;
    scgi_temp_path temporary;
    uwsgi_temp_path temporary;
    open_file_cache max=32;
    gzip on;
    gzip_types *;
    gzip_comp_level 1;
    server {{
        listen {address} reuseport;
        root site;
        add_header X-Worker $pid always;
        location ~ ^/echo/(\\w+)$ {{ return 200 "$1 $http_x_token"; }}
        location /proxy/ {{ proxy_pass http://{address}/; }}
    }}
}}
"""


def executable(build):
    return build / "tests/soak/usr/sbin/nginx"


class Site:
    def __init__(self, build, folder):
        self.build, self.folder, self.port = build, folder, free_port()
        self.workers = set()
        chance = random.Random(0)
        self.files = [some_bytes(chance, 100000).hex().encode() for _ in range(100)]
        (folder / "site").mkdir()
        for index, content in enumerate(self.files):
            (folder / "site" / str(index)).write_bytes(content)
        # Root's workers would become nobody, who can reach neither the site nor the statistics.
        user = f"user {getpass.getuser()} {grp.getgrgid(os.getgid()).gr_name};"
        (folder / "nginx.conf").write_text(CONFIGURATION.format(
            user=user if os.geteuid() == 0 else "", workers=WORKERS,
            address=f"{LOOPBACK}:{self.port}"))

    @contextlib.contextmanager
    def served(self, setup, **variables):
        program = [executable(self.build), "-p", self.folder, "-c", "nginx.conf", "-e", "error.log"]
        with serving(setup.command(self.folder, program), self.folder, self.port, **variables):
            yield
        # The master replaces a worker that crashes, and still ends with status 0.
        log = (self.folder / "error.log").read_text(errors="replace")
        complaints = re.findall(r".*\[(?:emerg|alert|crit|error)\].*", log)
        expect(not complaints, "\n".join(complaints[:5]))
        expect(len(self.workers) == WORKERS, f"{len(self.workers)} workers replied, not {WORKERS}")

    def question(self, chance):
        """A path and headers, with the status and the body that they should get."""
        index = chance.randrange(len(self.files))
        content = self.files[index]
        match chance.choice(["file", "compressed", "range", "echo"]):
            case "file":
                return f"/{index}", {}, 200, content
            case "compressed":
                return f"/{index}", {"Accept-Encoding": "gzip"}, 200, content
            case "range":
                start = chance.randrange(len(content))
                return f"/{index}", {"Range": f"bytes={start}-"}, 206, content[start:]
            case _:
                token = some_bytes(chance, 3000).hex()
                return f"/echo/{index}", {"X-Token": token}, 200, f"{index} {token}".encode()

    def visit(self, chance, requests):
        """Makes requests over one connection, and yields after each."""
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=30)
        with contextlib.closing(connection):
            for _ in range(requests):
                path, headers, status, expected = self.question(chance)
                path = chance.choice(["", "", "", "/proxy"]) + path
                connection.request("GET", path, headers=headers)
                reply = connection.getresponse()
                body = reply.read()
                if reply.getheader("Content-Encoding") == "gzip":
                    body = gzip.decompress(body)
                expect(reply.status == status, f"{path} got status {reply.status}, not {status}")
                expect(body == expected, f"{path} got a wrong body: {body[:60]}")
                self.workers.update(map(int, reply.headers.get_all("X-Worker")))
                yield 1
