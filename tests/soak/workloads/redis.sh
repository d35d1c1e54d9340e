#!/bin/bash
# Strings that point past their headers, packed lists, radix trees, Lua, and a forked save.
set -eu

client() {
    "$UNPACKED/usr/bin/redis-cli" -e -s socket "$@"
}

# Debian's server is this program under another name.
ln -s "$UNPACKED/usr/bin/redis-check-rdb" redis-server
tested ./redis-server --port 0 --unixsocket socket --save '' --set-proc-title no \
    --enable-debug-command local --busy-reply-threshold 0 >&2 &
server=$!
./await.sh $server test -S socket

client eval "
    for number = 1, 50000 do
        local text = string.rep(number .. ' ', 1 + number % 30)
        redis.call('set', 'text:' .. number, text)
        redis.call('hset', 'hash:' .. number % 700, number, text)
        redis.call('zadd', 'ranks', number * 37 % 1009, text)
        redis.call('rpush', 'list:' .. number % 10, text)
        redis.call('xadd', 'stream', number .. '-1', 'text', text)
    end" 0
client bgsave
client debug digest
until [[ $(client info persistence) == *rdb_bgsave_in_progress:0* ]]; do sleep 0.05; done
client debug reload nosave
client debug digest
client shutdown nosave
wait $server
