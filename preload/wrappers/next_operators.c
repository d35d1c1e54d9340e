#include "preload/wrappers/next_operators.h"

#include "preload/linking/foreign.h"
#include "preload/wrappers/displaced_allocator.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"

#include <pthread.h>

#define OPERATOR_NAME(symbol) #symbol,
static const char names[OPERATOR_COUNT][40] = {OPERATORS(OPERATOR_NAME)};

struct next_operators next_operators;
static atomic_bool has_decided;
static void *_Atomic next[OPERATOR_COUNT];

/* A library that has a runtime linked into it may have replaced that one's operators. */
static bool is_runtime(const struct link_map *map)
{
    return module_is_named(map, "libstdc++") || module_is_named(map, "libc++");
}

static const struct link_map *next_module_with(const char *name, const struct link_map *map)
{
    do map = map ? definitions_after(map) : NULL;
    while (map && !definition_in(map, name));
    return map;
}

/* Threads that race here come to the same result. A runtime would use the program's own malloc. */
static void decide(void)
{
    const struct link_map *allocator = displaced_allocator();
    bool may_take_over = !foreign_serves_malloc();
    for (int i = 0; i < OPERATOR_COUNT; i++) {
        const struct link_map *map = next_module_with(names[i], definitions_own_module());
        next[i] = definition_in(map, names[i]);
        may_take_over &=
            !definition_earlier(names[i]) && (!map || map == allocator || is_runtime(map));
    }
    struct module provider = module_at((uintptr_t)next[OPERATOR__Znwm]);
    if (allocator && provider.map == allocator) {
        next_operators.allocator_start = provider.start;
        next_operators.allocator_size = provider.end - provider.start;
    }
    next_operators.are_displaced = may_take_over;
    has_decided = true;
}

void *next_operator(enum operator_index index)
{
    if (!has_decided) decide();
    return next[index];
}

/* An allocator's would try its own memory first. One that came late is of a module that libc has
 * loaded for itself. */
void *next_operator_for_failure(enum operator_index index)
{
    const struct link_map *map = definitions_own_module();
    while ((map = next_module_with(names[index], map)))
        if (is_runtime(map)) return definition_in(map, names[index]);
    return next[index] ? next[index] : definition_next(names[index]);
}

static void withdraw_unmatched(void)
{
    for (int i = 0; i < OPERATOR_COUNT; i++)
        if (!next[i]) definition_withdraw(definitions_own_module(), names[i]);
}

static void withdraw_if_needed(void)
{
    bool is_needed = false;
    for (int i = 0; i < OPERATOR_COUNT; i++) is_needed |= !next_operator(i);
    if (is_needed) module_edit_symbols(definitions_own_module(), withdraw_unmatched);
}

void next_operators_settle(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, withdraw_if_needed);
}
