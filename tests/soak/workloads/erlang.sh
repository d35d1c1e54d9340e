#!/bin/bash
# The unpacked Erlang. Debian's `erl` would look for an installed one.
export ROOTDIR=$UNPACKED/usr/lib/erlang EMU=beam PROGNAME=erl
BINDIR=$(echo "$ROOTDIR"/erts-*/bin)
export BINDIR
exec tested "$BINDIR/erlexec" -noshell "$@"
