/* Blocks that are never reclaimed, because of where they were allocated.
 *
 * Judging a stack needs the names of its frames, which is too slow for malloc. So a block from a
 * stack that has no verdict yet is kept too, until a collection finds that it has one. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* Without this, nothing is kept. Call before the first allocation. */
void keep_rules_start(void);

/* For a block whose record has just been written. False without memory. Outside critical sections.
 */
bool keep_rules_note_block(const void *block, uint32_t trace);

/* The first trace without a verdict, and giving it one. Inside world_enter. False without memory.
 */
uint32_t keep_rules_next_trace(void);
bool keep_rules_judge_next(bool is_kept);
