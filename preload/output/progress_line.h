/* A line on a terminal that says how far a long analysis of the live heap has got. For use inside
 * world_enter. */
#pragma once

/* Nothing is shown for the first half second, or if standard error is no terminal. */
void progress_line_begin(void);

/* Wipes it. */
void progress_line_end(void);
