#include "collectors/mark/written.h"

#include "collectors/heap/space.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

enum { CHUNK = CHUNK_UNITS * UNIT, PAGES = CHUNK / MACHINE_PAGE, WORDS = PAGES / WORD_BITS };

/* Two markers may ask at once. Each stores whole words of a complete answer, so any mix will do. */
struct answer {
    _Atomic uint64_t round;
    _Atomic uint64_t pages[WORDS];
};

static struct region answers = {.limit = LARGEST_HEAP / CHUNK * sizeof(struct answer)};
static _Atomic size_t answer_count;
static _Atomic uint64_t this_round;

void written_forget(void)
{
    size_t count = heap_extent() / CHUNK;
    if (count > answer_count && region_grow(&answers, count * sizeof(struct answer)))
        answer_count = count;
    this_round++;
}

static void set_bits(uintptr_t start, uintptr_t end, void *bits)
{
    size_t first = heap_offset_of((void *)start) % CHUNK / MACHINE_PAGE;
    for (size_t stop = first + (end - start) / MACHINE_PAGE; first < stop;) {
        size_t room = WORD_BITS - first % WORD_BITS;
        size_t count = stop - first < room ? stop - first : room;
        ((uint64_t *)bits)[first / WORD_BITS] |= UINT64_MAX >> (WORD_BITS - count)
                                                                   << first % WORD_BITS;
        first += count;
    }
}

static const struct answer *answer_for(struct pages *pages, size_t chunk)
{
    struct answer *answer = (struct answer *)answers.base + chunk;
    uint64_t round = this_round;
    if (answer->round == round) return answer;

    uint64_t bits[WORDS] = {0};
    uintptr_t start = (uintptr_t)heap.base + chunk * CHUNK;
    if (pages_are_all_visited(pages, MAPPING_ANONYMOUS))
        set_bits(start, start + CHUNK, bits);
    else
        pages_each_written(pages, MAPPING_ANONYMOUS, start, start + CHUNK, set_bits, bits);
    for (size_t word = 0; word < WORDS; word++)
        atomic_store_explicit(&answer->pages[word], bits[word], memory_order_relaxed);
    answer->round = round;
    return answer;
}

/* The first address from `from` on whose page is written, or is not; or `end`. */
static uintptr_t next_with(struct pages *pages, bool is_written, uintptr_t from, uintptr_t end)
{
    while (from < end) {
        size_t page = heap_offset_of((void *)from) / MACHINE_PAGE;
        uint64_t word = answer_for(pages, page / PAGES)->pages[page % PAGES / WORD_BITS];
        word = (is_written ? word : ~word) >> page % WORD_BITS;
        if (word & 1) return from;
        size_t passed = word ? (size_t)__builtin_ctzll(word) : WORD_BITS - page % WORD_BITS;
        from = round_down(from, MACHINE_PAGE) + passed * MACHINE_PAGE;
    }
    return end;
}

void written_each(struct pages *pages, uintptr_t start, uintptr_t end, page_visitor *visit,
                  void *context)
{
    if (end - start >= CHUNK || heap_offset_of((void *)end) > answer_count * CHUNK) {
        pages_each_written(pages, MAPPING_ANONYMOUS, start, end, visit, context);
        return;
    }
    while ((start = next_with(pages, true, start, end)) < end) {
        uintptr_t stop = next_with(pages, false, start, end);
        visit(start, stop, context);
        start = stop;
    }
}
