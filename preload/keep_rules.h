/* HOUKI_KEEP: gives a verdict on each allocation stack, for collectors/leaks/keeping.h. */
#pragma once

/* Judges the stacks that are new. Where their frames cannot be named, it says so once, and their
 * blocks stay kept. Inside world_enter, with the world running. */
void keep_rules_apply(void);
