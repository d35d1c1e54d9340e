/* What an empty answer from /proc about epoll or timers means. Not every kernel shows them, and one
 * that does not looks like one with nothing to show. For use with the world stopped. */
#pragma once
#include "stackscan/stop/obstacle.h"

/* No obstacle if fdinfo shows the data of an epoll instance's watches. */
enum obstacle kernel_probe_epoll(void);

/* No obstacle if the process has no timer. `has_list` says that /proc has a list, and it is empty.
 */
enum obstacle kernel_probe_timers(bool has_list);
