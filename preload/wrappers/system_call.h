/* syscall(2), and what the other wrappers need to know of the calls made through it. */
#pragma once
#include <stdbool.h>

/* By way of syscall_x86_64.S. glibc's version leaves no trace of which call it made. */
long wrapped_system_call(long number, long a, long b, long c, long d, long e, long f);

bool cloning_before_call(long number, const long *arguments); /* as forking_before_bare_fork */
void closing_before_call(long number, const long *arguments);
void closing_after_call(long number);
void confinement_before_call(long number, const long *arguments);
void confinement_after_call(long number, const long *arguments, long result);
void memory_before_call(long number, const long *arguments);
void privileges_before_call(long number, const long *arguments);
void privileges_after_call(long number, const long *arguments);
void signals_before_action(void);
