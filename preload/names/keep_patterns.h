/* HOUKI_KEEP: gives a verdict on each allocation stack, for collectors/keep/rules.h. */
#pragma once

/* Judges the stacks that are new. Where their frames cannot be named, it says so once, and their
 * blocks stay kept. Inside world_enter, with the world running. */
void keep_patterns_apply(void);

/* Until the constructor has called this, no frame can be named, and no stack is judged. */
void keep_patterns_start(void);
