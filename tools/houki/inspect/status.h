/* What the `status` files of /proc say about other processes and their threads. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct task_status {
    int id, process, parent;
    char state; /* as in ps(1); 0 if there is no such task */
    char name[64];
    unsigned filters;                  /* of seccomp */
    uint64_t pending, blocked, caught; /* signals */
};

static inline bool status_is_alive(struct task_status status)
{
    return status.state && status.state != 'Z' && status.state != 'X';
}

struct task_status status_of(int id);

/* See inspection_hint. It is 0 where only a debugger may know. */
int status_hint_at_call(int thread);

struct threads {
    struct task_status *items; /* for the caller to free */
    size_t count;
};

/* Given a process's folder. */
struct threads status_of_threads(int folder);
