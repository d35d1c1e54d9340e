#include "collectors/distributed/words.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

void *must(void *memory)
{
    if (memory) return memory;
    fputs("houki: no memory for the tables of remote references\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    abort();
}

void words_add(struct words *words, uint64_t word)
{
    if (words->count == words->capacity) {
        words->capacity = 2 * words->capacity + 16;
        words->at = must(reallocarray(words->at, words->capacity, sizeof word));
    }
    words->at[words->count++] = word;
}
