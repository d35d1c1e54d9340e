/* Programs with known leaks. `PROGRAM SCENE` runs the function of that name and returns from main.
 * Each is built without and with optimisation, and never with frame pointers. */
#pragma once
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))
#define SCENE(name)  \
    void name(void); \
    void name(void)
#define REQUIRE(fact) ((fact) ? (void)0 : scene_fail(__LINE__, #fact))

extern void *volatile kept;

_Noreturn void scene_fail(int line, const char *fact);

/* Allocates a block and forgets it. */
void lose(size_t size);

void run_thread(void *(*run)(void *));
