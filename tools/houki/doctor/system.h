/* What can be learnt about the system without the library. */
#pragma once

/* Prints a finding each for libc, the kernel, /proc, seccomp and memory limits. */
void system_examine(void);
