/* Threads of Houki's own. They block the program's signals and do not keep the process alive. They
 * are glibc's threads all the same, so that setuid takes their privileges away too. */
#pragma once
#include <stdbool.h>

/* Call from the constructor. None can be started before. */
void helper_thread_prepare(void);

/* `run` never returns. This allocates, so call it outside critical sections. */
bool helper_thread_start(void *(*run)(void *unused));
