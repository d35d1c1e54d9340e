/* Whether running a file would put the loader in secure-execution mode, where it ignores
 * LD_PRELOAD. That depends on who runs it: a setuid-root program gives root nothing new. */
#pragma once

/* A clause such as "it is setuid", or NULL if this process would gain nothing. */
const char *privilege_gained_by(const char *path);
