#!/bin/bash
# Forked backends with shared memory, memory contexts, parallel workers and LLVM's compiler.
set -eu

if ((EUID == 0)); then
    # PostgreSQL refuses root, and another user may be unable to reach the build.
    mkdir -p copy/usr/{lib,share}
    cp -r "$UNPACKED/usr/lib/postgresql" copy/usr/lib
    cp -r "$UNPACKED/usr/share/postgresql" copy/usr/share
    chown -R nobody ..
    UNPACKED=$PWD/copy exec setpriv --reuid nobody --regid nogroup --clear-groups "$0"
fi

PATH=$UNPACKED/usr/lib/postgresql/15/bin:$PATH
export PGHOST=$PWD/data PGUSER=soak PGDATABASE=postgres
initdb --no-sync --username soak --locale C data >&2
tested postgres -D data -k "$PGHOST" -c listen_addresses= -c fsync=off -c work_mem=64MB &
server=$!
./await.sh $server pg_isready

psql --no-psqlrc --set ON_ERROR_STOP=1 <<'SQL'
CREATE TABLE notes AS
    SELECT id, id * 37 % 1009 AS topic, repeat(md5(id::text), 4) AS body
    FROM generate_series(1, 60000) AS id;
CREATE INDEX ON notes (body);
SELECT md5(jsonb_agg(notes ORDER BY body)::text) FROM notes;
SET jit_above_cost = 0;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT count(*), sum(one.topic * other.id) FROM notes one JOIN notes other USING (body);
SQL
kill $server
wait $server
