/* How short of memory the process is: what it has resident, and what its cgroup has left. Other
 * processes use that room too, and the limit can change, so it is read again and again as the heap
 * grows. With HOUKI_MAX_HEAP the cgroup is not read. For use inside world_enter. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

struct pressure {
    size_t resident;    /* less what files back; 0 if unknown */
    size_t limit, room; /* SIZE_MAX without a limit */
};

/* The latest reading. */
struct pressure pressure_now(void);

/* Reads anew. If that fails, the latest reading stands. */
void pressure_read(void);

/* The same, unless the latest is so recent that the room cannot have been used up since. */
void pressure_refresh(void);

/* This process's part of the room, by its part of what is used. SIZE_MAX without a limit. */
size_t pressure_own_room(void);

/* How far the heap may grow between collections, each of which marks `work` bytes. */
size_t pressure_allowance(size_t work);

/* How far it may grow before the next reading. */
size_t pressure_stride(size_t work);

/* Call after each collection. */
void pressure_note_collection(size_t work, bool was_fruitless);

/* Gives free memory back if, with `garbage` that is yet to be swept, there is far more of it than
 * the heap may grow by. */
void pressure_relieve(size_t garbage);
