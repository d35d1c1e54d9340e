#!/bin/bash
# The unpacked PHP, with none of the machine's settings.
exec tested "$UNPACKED/usr/bin/php8.2" -n -d memory_limit=1G -d display_errors=stderr \
    -d extension_dir="$UNPACKED/usr/lib/php/20220829" "$@"
