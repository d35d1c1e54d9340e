/* The release of glibc that the process runs on, which need not be the one that Houki was built
 * with. Safe in a signal handler. */
#pragma once
#include <stdbool.h>

__attribute__((cold)) bool libc_is_at_least(unsigned major, unsigned minor);
