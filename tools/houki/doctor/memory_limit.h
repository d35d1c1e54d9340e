/* The limits on memory that a program started from here would have. */
#pragma once

/* Prints one finding. */
void memory_limit_examine(void);
