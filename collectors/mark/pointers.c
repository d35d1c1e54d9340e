#include "collectors/mark/pointers.h"

#include "collectors/mark/odd_filter_x86_64.h"
#include "stackscan/linux/system.h"

enum {
    WORD = sizeof(uintptr_t),
    ADDRESS_BYTES = 6,
    NEARBY = 256, /* bytes on each side */
    CLOSE_BY = 32,
};

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

struct stretch {
    uintptr_t start, end;
};

static uintptr_t word_at(uintptr_t at)
{
    uintptr_t word;
    __builtin_memcpy(&word, (const void *)at, sizeof word);
    return word;
}

/* Whole words, moved to lie within the page: no other is known to be readable. */
static struct stretch around(uintptr_t at, size_t reach)
{
    uintptr_t page = round_down(at, MACHINE_PAGE), start = round_down(at, WORD) - reach;
    if (at - page < reach) start = page;
    if (start + 2 * reach > page + MACHINE_PAGE) start = page + MACHINE_PAGE - 2 * reach;
    return (struct stretch){start, start + 2 * reach};
}

static bool has_three_equal_bytes(uint64_t word)
{
    uint64_t steps = word ^ word >> 8, differences = steps | steps >> 8 | ~POINTER_ADDRESS_MASK;
    return (differences - EACH_BYTE(1)) & ~differences & EACH_BYTE(0x80);
}

/* A block's first bytes may be a header before a random payload. */
static bool is_in_header(uintptr_t at, size_t reach)
{
    return heap_contains((void *)at) &&
           at - (uintptr_t)slot_start(slot_containing((void *)at)) < reach;
}

/* Random bytes have no pointers, small numbers or padding among them, and are not text. There are
 * seven times as many unaligned words, so less has to look random to rule one of those out. */
static bool is_amid_noise(uintptr_t at)
{
    size_t reach = at % WORD ? CLOSE_BY : NEARBY, high_bytes = 0;
    struct stretch stretch = around(at, reach);
    for (uintptr_t next = stretch.start; next < stretch.end; next += WORD) {
        uint64_t word = word_at(next);
        if (word <= POINTER_ADDRESS_MASK || has_three_equal_bytes(word)) return false;
        high_bytes += __builtin_popcountll(word & EACH_BYTE(0x80));
    }
    return high_bytes >= reach / 4 && !is_in_header(at, reach);
}

static bool has_company(uintptr_t at)
{
    struct stretch stretch = around(at, NEARBY);
    unsigned others = 0;
    for (uintptr_t next = stretch.start; others < 2 && next + WORD <= stretch.end; next++) {
        uintptr_t word = word_at(next);
        others += next != at && word > POINTER_ADDRESS_MASK &&
                  heap_contains((void *)(word & POINTER_ADDRESS_MASK));
    }
    return others == 2;
}

static bool is_usual_tag(unsigned tag)
{
    enum { NAN_EXPONENT = 0x7ff0 };
    return tag <= UINT8_MAX || !(tag & UINT8_MAX) || (tag & NAN_EXPONENT) == NAN_EXPONENT;
}

static bool is_credible(uintptr_t at, uintptr_t address, unsigned tag)
{
    struct slot slot = slot_containing((void *)address);
    if (!slot_exists(slot)) return false;
    int signs = (address == (uintptr_t)slot_start(slot)) + (at % WORD == 0 && is_usual_tag(tag));
    return signs == 2 || (signs == 1 && !is_amid_noise(at)) || has_company(at);
}

/* An address in the last bytes of a range has no room for its tag, which is then unknown. */
static void consider(uintptr_t at, uintptr_t end, pointer_visitor *visit, void *context)
{
    const uint64_t unknown_tag = EACH_BYTE(1) & ~POINTER_ADDRESS_MASK;
    uintptr_t word =
        at + WORD <= end ? word_at(at) : word_at(end - WORD) >> 8 * (at + WORD - end) | unknown_tag;
    uintptr_t address = word & POINTER_ADDRESS_MASK;
    if (heap_contains((void *)address) && (word == address || is_credible(at, address, word >> 48)))
        visit(address, (const void *)at, context);
}

void pointers_each_odd(uintptr_t start, uintptr_t end, pointer_visitor *visit, void *context)
{
    struct odd_filter filter = odd_filter_for((uintptr_t)heap.base, heap_extent());
    if (start == end || !odd_filter_suspects_long(&filter, start, end)) return;
    for (uintptr_t chunk = start; chunk < end; chunk += ODD_FILTER_CHUNK) {
        for (unsigned lasts = odd_filter_places(&filter, start, chunk, end); lasts;
             lasts &= lasts - 1) {
            uintptr_t at = chunk + __builtin_ctz(lasts) + 1 - ADDRESS_BYTES;
            if (at >= start) consider(at, end, visit, context);
        }
    }
}

static void each_plain(uintptr_t start, uintptr_t end, pointer_visitor *visit, void *context)
{
    const uintptr_t extent = heap_extent(), base = (uintptr_t)heap.base;
    for (uintptr_t at = start; at < end; at += WORD) {
        uintptr_t word = word_at(at);
        if (word - base < extent) visit(word, (const void *)at, context);
    }
}

void pointers_each(uintptr_t start, uintptr_t end, pointer_visitor *visit, void *context)
{
    each_plain(start, end, visit, context);
    if (heap.has_odd_pointers) pointers_each_odd(start, end, visit, context);
}

bool pointers_may_be_odd_in(const struct root *root)
{
    if (heap.has_odd_pointers) return true;
    const struct mapping *mapping =
        root->kind == ROOT_MEMORY ? mappings_find((uintptr_t)root->start) : NULL;
    return mapping && mapping_is_generated_code(mapping);
}

void pointers_each_in_root(const struct root *root, pointer_visitor *visit, void *context)
{
    each_plain((uintptr_t)root->start, (uintptr_t)root->end, visit, context);
    if (pointers_may_be_odd_in(root))
        pointers_each_odd((uintptr_t)root->start, (uintptr_t)root->end, visit, context);
}
