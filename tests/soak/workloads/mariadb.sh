#!/bin/bash
# A threaded server with InnoDB, a table in memory and two clients. The arguments are the server's.
set -eu

client() {
    "$UNPACKED/usr/bin/mariadb" --no-defaults --socket data/socket "$@"
}

fill() {
    client --execute "
        CREATE DATABASE $1; USE $1;
        CREATE TABLE notes (id INT PRIMARY KEY, topic INT, body VARCHAR(200), KEY (body)) ENGINE $2
            SELECT seq AS id, seq * 37 % 1009 AS topic, REPEAT(MD5(seq), 4) AS body
            FROM seq_1_to_120000;
        DELETE FROM notes WHERE topic % 50 = 0;
        SELECT topic, MD5(GROUP_CONCAT(body ORDER BY id)) FROM notes GROUP BY topic;" >"$1.txt"
}

mkdir -m 700 data
tested "$UNPACKED/usr/sbin/mariadbd" --no-defaults --basedir "$UNPACKED/usr" --datadir "$PWD/data" \
    --user "$(id -un)" --socket socket --skip-networking --skip-grant-tables \
    --innodb-log-file-size 16M --max-heap-table-size 256M "$@" &
server=$!
./await.sh $server test -S data/socket

fill stored InnoDB &
other=$!
fill held MEMORY
wait $other
cksum stored.txt held.txt
client --execute SHUTDOWN
wait $server
