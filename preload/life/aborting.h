/* Telling the SIGABRT that abort raises from any other. When a handler returns from that one, glibc
 * sets the default action by itself, and raises it again. Safe in a signal handler. */
#pragma once
#include <stdbool.h>
#include <ucontext.h>

bool aborting_is_under_way(const ucontext_t *context);
