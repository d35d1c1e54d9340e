/* Keeping Houki whole across fork. */
#pragma once

/* Houki's handlers must be the first registered, so that they are the last to run before a fork and
 * the first after it. Everybody else's may then allocate. */
void forking_register_handlers(void);
