/* Totals by allocation stack: those of the check under way, and what is kept from one report to the
 * next. For use inside world_enter. */
#pragma once
#include "collectors/records/records.h"

struct amount {
    uint64_t bytes, blocks;
};

static inline void amount_add(struct amount *sum, struct amount more)
{
    sum->bytes += more.bytes;
    sum->blocks += more.blocks;
}

enum leak_kind {
    LEAK_DIRECT,
    LEAK_INDIRECT,

    /* From here on they are events, which add up as they happen. */
    LEAK_RECLAIMED,
    LEAK_FREED, /* this and the rest: what was done to a block after it was judged lost */
    LEAK_RESIZED,
    LEAK_CHANGED,
    LEAK_HELD_AGAIN,
    LEAK_KINDS,
    LEAK_FIRST_EVENT = LEAK_RECLAIMED,
};

enum possible_kind { POSSIBLE_PAST_END, POSSIBLE_UNJOINED_THREAD, POSSIBLE_KINDS };

struct tally {
    struct amount lost[LEAK_KINDS];
    struct amount retained; /* by its direct leaks, themselves included */
    struct amount excused;  /* its indirect leaks whose direct one is suppressed */
    struct amount reachable;
    struct amount possible[POSSIBLE_KINDS];

    /* The rules that suppress it, from 1; or 0. */
    uint32_t rule;                       /* all of it, with what it holds */
    uint32_t direct_rule, indirect_rule; /* only its own blocks of that kind */

    uint32_t held_by;  /* the trace of a direct leak that holds its other indirect ones */
    uint32_t position; /* of its direct leaks in the report */
};

/* In shared memory, so that a snapshot's child can bring it up to date. */
struct history {
    struct amount reported[LEAK_KINDS];
    uint64_t reachable_bytes;
    uint32_t growing_reports; /* in a row */
};

/* Call before a check that a snapshot's child will make. False without memory. */
bool ledger_prepare(void);

/* Starts a check, with tallies for the traces known so far that hold only the events. False without
 * memory. */
bool ledger_open(void);
uint32_t ledger_count(void);
struct tally *ledger_tally(uint32_t trace);
struct history *ledger_history(uint32_t trace);

/* Whether a stack's reachable bytes grew before this report and the last. */
bool ledger_is_growing(uint32_t trace);

/* What is lost now and was not in the last report. */
struct amount ledger_new(uint32_t trace, enum leak_kind kind);

/* Ends a check whose report was written. */
void ledger_close(void);

/* Counts an event. With the heap's lock or a stopped world. */
void ledger_note_event(struct block_record record, enum leak_kind kind);

/* Adds the unmarked blocks to what was reclaimed. With the world stopped, before the sweep. */
void ledger_note_garbage(void);

/* In a snapshot's child: the next check tells only what is lost now. */
void ledger_forget_events(void);

/* In the child of a fork. */
void ledger_forget(void);
