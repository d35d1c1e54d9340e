#!/bin/bash
# Usage: await.sh PID COMMAND...
# Repeats the command until it succeeds. Fails if the server with that id ends first.
server=$1
shift
until "$@" >/dev/null 2>&1; do
    kill -0 "$server" || exit 1
    sleep 0.05
done
