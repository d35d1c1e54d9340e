/* `ranks CASE [SEED]` runs one case on every rank. It passes by returning. */
#pragma once
#include "tests/support/random.h"

#include <houki_distributed.h>

#define NOINLINE __attribute__((noinline))
#define EXPECT(fact) ((fact) ? (void)0 : expectation_failed(__FILE__, __LINE__, #fact))
#define CASE(name)   \
    void name(void); \
    void name(void)

enum { FIELDS = 2 };

extern int rank, ranks;
extern houki_heap *heap;
extern houki_node *node;
extern struct random chance;

/* The cells that have died here, and a function to tell. */
extern uint64_t deaths;
extern void (*on_death)(int number);

/* Takes the messages that come while a rank waits. With none they stay in the inbox. */
extern void (*on_message)(const struct houki_message *message);

/* Set by the delaying layer over MPI. */
extern MPI_Comm houkis_communicator;
extern int most_marks_in_flight;

_Noreturn void expectation_failed(const char *file, int line, const char *fact);

houki_value make_cell(int number, houki_value first);
int number_of(houki_value cell);
void send_value(int to, int tag, houki_value value);
houki_value await_value(void);
struct houki_node_statistics statistics(void);

/* Wipes the handles that finished calls have left below the caller. */
void scrub(void);

/* Every rank calls these. They poll meanwhile. */
uint64_t sum(uint64_t own);
void await_quiet(void);

/* Collects locally until that changes nothing anywhere. */
void settle(void);
