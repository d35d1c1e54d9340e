#!/bin/bash
# Imports a history, packs it on two threads, and reads it back.
set -eu -o pipefail

git init --quiet --bare --initial-branch main history
export GIT_DIR=history
./generate.py words | awk '
    NR > 20000 { next }
    NR % 10000 == 1 { printf "commit refs/heads/main\ncommitter A <a@b> %d +0000\ndata 0\n", NR }
    { printf "M 644 inline %s/%s\ndata %d\n%s\n", NR % 200, $1, length($0), $0 }' |
    tested git fast-import --quiet
tested git repack -adfq --threads 2 --window 2
tested git log --patch main | cksum
