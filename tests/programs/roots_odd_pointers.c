/* The only pointer is at an odd byte, or has a tag. */
#include "tests/programs/kit/kit.h"

#include <malloc.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#define ODD .settings = "HOUKI_POINTERS=any"

enum { WORD = sizeof(uintptr_t), ADDRESS_BYTES = 6 };

/* Writes only the lowest `bytes` of the pointer. */
static NOINLINE void put(char *at, uintptr_t tag, size_t offset, size_t bytes)
{
    uintptr_t word = ((uintptr_t)canary() + offset) | tag << 48;
    memcpy(at, &word, bytes);
}

static bool holds_canary(const char *at, size_t offset)
{
    uintptr_t address = 0;
    memcpy(&address, at, ADDRESS_BYTES);
    return is_intact((char *)address - offset);
}

static void hold_packed_in(char *volatile rows)
{
    for (size_t i = 0; i < MANY; i++) put(rows + i * (WORD + 1), 0, i % CANARY_SIZE, WORD);
    churn();
    for (size_t i = 0; i < MANY; i++) EXPECT(holds_canary(rows + i * (WORD + 1), i % CANARY_SIZE));
}

CASE(packed_in_globals, ODD)
{
    static char rows[MANY * (WORD + 1)];
    hold_packed_in(rows);
}

CASE(packed_on_the_stack, ODD)
{
    char rows[MANY * (WORD + 1)];
    hold_packed_in(rows);
}

CASE(packed_in_shared_memory, ODD, .is_captured = true)
{
    hold_packed_in(map(PAGE, MAP_SHARED));
}

CASE(in_the_last_bytes_of_every_size, ODD)
{
    static char *volatile holders[4 * MANY];
    static size_t offsets[COUNT_OF(holders)];
    for (int i = 0; i < COUNT_OF(holders); i++) {
        size_t bytes = i % 3 ? WORD : ADDRESS_BYTES;
        holders[i] = calloc(1, WORD + i + ((size_t)(8 + i % 8) << i / 28));
        offsets[i] = malloc_usable_size(holders[i]) - bytes - i % 2;
        put(holders[i] + offsets[i], 0, 0, bytes);
    }
    churn();
    for (int i = 0; i < COUNT_OF(holders); i++) EXPECT(holds_canary(holders[i] + offsets[i], 0));
}

static char *across_edge(char *pages, int edge)
{
    return pages + (edge + 1) * PAGE - 1 - edge % (WORD - 1);
}

static void hold_across_edges(char *volatile pages)
{
    for (int i = 0; i < MANY; i++) put(across_edge(pages, i), 0, 0, WORD);
    churn();
    for (int i = 0; i < MANY; i++) EXPECT(holds_canary(across_edge(pages, i), 0));
}

CASE(across_the_pages_of_a_block, ODD)
{
    hold_across_edges(valloc((MANY + 1) * PAGE));
}

CASE(across_the_pages_of_a_mapping, ODD)
{
    hold_across_edges(map((MANY + 1) * PAGE, MAP_PRIVATE));
}

static void hold_across_mappings(int flags)
{
    char *pages = map((MANY + 1) * PAGE, flags);
    for (int i = 0; i <= MANY; i += 2) EXPECT(!madvise(pages + i * PAGE, PAGE, MADV_DONTDUMP));
    hold_across_edges(pages);
}

CASE(across_mappings, ODD)
{
    hold_across_mappings(MAP_PRIVATE);
}

CASE(across_shared_mappings, ODD, .is_captured = true)
{
    hold_across_mappings(MAP_SHARED);
}

static char *volatile old_pages;

/* Each pointer changes in its first byte alone, which is the last of its page. So only that page is
 * written, and the rest of the pointer lies on a clean one. */
static NOINLINE void repoint_by_one_byte(void)
{
    for (int i = 0; i < MANY; i += 2) {
        char *at = old_pages + (i + 1) * PAGE - 1, *current;
        memcpy(&current, at, WORD);
        EXPECT(is_intact(current));
        char **twin = (char **)(old_pages + (MANY + 1) * PAGE) + i / 2, *other = *twin;
        *at = (char)(uintptr_t)other;
        *twin = current;
    }
}

static NOINLINE void make_twins(void)
{
    for (int i = 0; i < MANY; i += 2) {
        char *first = canary(), *second = canary();
        while ((uintptr_t)first >> 8 != (uintptr_t)second >> 8) first = second, second = canary();
        memcpy(old_pages + (i + 1) * PAGE - 1, &first, WORD);
        ((char **)(old_pages + (MANY + 1) * PAGE))[i / 2] = second;
    }
}

CASE(changed_on_one_side_of_a_page_edge, ODD, TRACKED)
{
    old_pages = memset(valloc((MANY + 2) * PAGE), 0, (MANY + 2) * PAGE);
    make_twins();
    ballast();
    for (int i = 0; i < CHURN_MB; i++) {
        churn_mb(1);
        repoint_by_one_byte();
    }
}

/* The marker follows a list that was built in one go without looking its nodes up. */
CASE(packed_in_the_nodes_of_a_list, ODD)
{
    static struct node {
        struct node *next;
        char bytes[WORD + 3];
    } *volatile head;
    for (int i = 0; i < 10 * MANY; i++) {
        struct node *node = calloc(1, sizeof *node);
        node->next = head;
        put(node->bytes + 3, 0, 0, WORD);
        head = node;
    }
    churn();
    for (struct node *node = head; node; node = node->next)
        EXPECT(holds_canary(node->bytes + 3, 0));
}

static void hold_tagged(size_t stride, size_t offset, uintptr_t first_tag, uintptr_t tag_step)
{
    char *volatile cells = calloc(MANY, stride + WORD);
    for (size_t i = 0; i < MANY; i++)
        put(cells + i * stride, (first_tag + i * tag_step) & UINT16_MAX, offset, WORD);
    churn();
    for (size_t i = 0; i < MANY; i++) EXPECT(holds_canary(cells + i * stride, offset));
}

CASE(tagged_and_far_apart, ODD)
{
    hold_tagged(PAGE + 1, 0, 0x1234, 0x0321);
}

CASE(tagged_and_into_the_block, ODD)
{
    hold_tagged(WORD, 17, 0x1234, 0x0321);
}

CASE(boxed_in_a_nan_and_into_the_block, ODD)
{
    hold_tagged(PAGE, 16, 0xfffc, 0);
}

enum { BEFORE_LINK = 1000 };

static NOINLINE void push_nodes(volatile uintptr_t *head)
{
    for (uintptr_t i = 0; i < MANY; i++) {
        char *node = canary_of(2 * (size_t)BEFORE_LINK);
        *(uintptr_t *)(node + BEFORE_LINK) = *head;
        *head = (uintptr_t)(node + BEFORE_LINK) | (0x1234 + i) << 48;
    }
}

CASE(tagged_links_of_an_intrusive_list, ODD)
{
    static volatile uintptr_t head;
    push_nodes(&head);
    churn_blocks_of(2 * (size_t)BEFORE_LINK);
    for (char *link = (char *)&head; (link = (char *)(*(uintptr_t *)link << 16 >> 16));)
        EXPECT(is_intact(link - BEFORE_LINK));
}

static NOINLINE void make_small_integers(uintptr_t *cells)
{
    for (int i = 0; i < MANY; i++) cells[9 * i] = (uintptr_t)canary() << (1 + i % 3) | i % 2;
}

CASE(shifted_into_small_integers, ODD)
{
    uintptr_t *volatile heaps[] = {map(9 * WORD * MANY, MAP_PRIVATE), calloc(9 * MANY, WORD)};
    make_small_integers(heaps[0]);
    make_small_integers(heaps[1]);
    churn();
    for (int i = 0; i < 2 * MANY; i++)
        EXPECT(is_intact((void *)(heaps[i / MANY][9 * (i % MANY)] >> (1 + i % MANY % 3))));
}

CASE(six_bytes_each, ODD)
{
    hold_tagged(ADDRESS_BYTES, 0, 0x1234, 0);
}

static void fill_with_noise(void *start, size_t size)
{
    static uint64_t state = 1;
    for (uint64_t *word = start; word < (uint64_t *)start + size / WORD; word++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        *word = (state ^ state >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
    }
}

CASE(tagged_before_a_random_payload, ODD)
{
    static char *volatile packets[MANY];
    for (int i = 0; i < MANY; i++) {
        fill_with_noise(packets[i] = malloc(2 * PAGE), 2 * PAGE);
        put(packets[i], 0x1234 + i, 0, WORD);
    }
    churn();
    for (int i = 0; i < MANY; i++) EXPECT(holds_canary(packets[i], 0));
}

CASE(tagged_in_epoll, ODD, .is_captured = true)
{
    int poller = epoll_create1(0);
    struct epoll_event events[MANY];
    for (int i = 0; i < MANY; i++) {
        events->events = EPOLLOUT;
        put((char *)&events->data, 0x8000, 0, WORD);
        EXPECT(!epoll_ctl(poller, EPOLL_CTL_ADD, eventfd(0, 0), events));
    }
    explicit_bzero(events, sizeof events);
    churn();
    EXPECT(epoll_wait(poller, events, MANY, 0) == MANY);
    for (int i = 0; i < MANY; i++) EXPECT(holds_canary((char *)&events[i].data, 0));
}

static struct queued {
    struct queued *next;
    char data[CANARY_SIZE];
} *volatile tail;

/* Random bytes hold an address only now and then, so some are put there. */
static NOINLINE void start_queue_with_strays_in(char *noise)
{
    tail = calloc(1, sizeof *tail);
    for (size_t i = 0; i < MANY; i++) {
        tail = tail->next = calloc(1, sizeof *tail);
        uintptr_t stray = ((uintptr_t)tail + i % 3 * 9) | (0x1357 + i) << 48;
        memcpy(noise + (i + 1) * PAGE + 1000 + i % WORD, &stray, WORD);
    }
}

/* Each lost node leads to all later ones, so a single word that counted would keep the queue. */
CASE(stray_addresses_in_random_data_keep_nothing, ODD, .needs_houki = true)
{
    static char *volatile noise;
    fill_with_noise(noise = malloc((MANY + 2) * PAGE), (MANY + 2) * PAGE);
    start_queue_with_strays_in(noise);
    scrub();
    for (size_t total = 0; total < CHURN_MB * MB; total += sizeof *tail)
        tail = tail->next = calloc(1, sizeof *tail);
}
