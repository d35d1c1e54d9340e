#include "collectors/mark/pointers.h"

#include "collectors/mark/odd_filter_x86_64.h"
#include "stackscan/linux/system.h"

enum { WORD = sizeof(uintptr_t), ADDRESS_BYTES = 6 };

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

static uintptr_t word_at(uintptr_t at)
{
    uintptr_t word;
    __builtin_memcpy(&word, (const void *)at, sizeof word);
    return word;
}

static bool has_zero_byte(uint64_t word)
{
    return (word - EACH_BYTE(1)) & ~word & EACH_BYTE(0x80);
}

/* Two zeros in a row, as in a pointer or a small number; or three equal bytes, as in padding. */
static bool has_pattern(uint64_t word)
{
    uint64_t steps = word ^ word >> 8;
    return has_zero_byte(word | word >> 8 | UINT64_C(1) << 56) ||
           has_zero_byte(steps | steps >> 8 | ~POINTER_ADDRESS_MASK);
}

/* Only the page of `at` is known to be readable. Text has too few high bits, or too many. */
static bool looks_random(uintptr_t at, uintptr_t start, size_t size)
{
    size_t high_bytes = 0;
    if (start - round_down(at, MACHINE_PAGE) > MACHINE_PAGE - size) return false;
    for (uintptr_t next = start; next + WORD <= start + size; next += WORD / 2)
        if (has_pattern(word_at(next))) return false;
    for (uintptr_t next = start; next < start + size; next += WORD)
        high_bytes += __builtin_popcountll(word_at(next) & EACH_BYTE(0x80));
    return high_bytes >= size / 8 && high_bytes <= size - size / 8;
}

/* There are seven times as many unaligned words, so it takes less to rule one of those out. An
 * aligned one at the start of its block may be a header before a random payload. */
static bool is_amid_noise(uintptr_t at)
{
    enum { LITTLE = 16, MUCH = 32 };
    if (at % WORD)
        return looks_random(at, at - LITTLE, LITTLE) || looks_random(at, at + WORD, LITTLE);
    if (!looks_random(at, at - MUCH, MUCH) || !looks_random(at, at + WORD, MUCH)) return false;
    return !heap_contains((void *)at) ||
           at - (uintptr_t)slot_start(slot_containing((void *)at)) >= MUCH;
}

/* Near an edge of the page, the stretch that is searched moves away from it. */
static bool has_company(uintptr_t at)
{
    enum { STRETCH = 512, ENOUGH = 2 };
    uintptr_t page = round_down(at, MACHINE_PAGE), start = at - STRETCH / 2;
    if (start < page) start = page;
    if (start > page + MACHINE_PAGE - STRETCH) start = page + MACHINE_PAGE - STRETCH;
    unsigned others = 0;
    for (uintptr_t next = start; others < ENOUGH && next + WORD <= start + STRETCH; next++) {
        uintptr_t word = word_at(next), address = word & POINTER_ADDRESS_MASK;
        others += heap_contains((void *)address) && next != at && (next % WORD || word != address);
    }
    return others == ENOUGH;
}

static bool is_usual_tag(uintptr_t at, unsigned tag)
{
    enum { NAN_EXPONENT = 0x7ff0 };
    if (at % WORD) return !tag;
    return tag <= UINT8_MAX || !(tag & UINT8_MAX) || (tag & NAN_EXPONENT) == NAN_EXPONENT;
}

/* Whether an address is as far into a slot of that size as another is into its own. */
static bool is_same_member(uintptr_t address, struct slot slot, uintptr_t other)
{
    if (!heap_contains((void *)other)) return false;
    struct slot others = slot_containing((void *)other);
    return others.span->slot_size == slot.span->slot_size &&
           other - (uintptr_t)slot_start(others) == address - (uintptr_t)slot_start(slot);
}

/* The link of an intrusive list points to the same member of the next node, and its head to a link.
 */
static bool is_link(uintptr_t at, uintptr_t address, struct slot slot)
{
    if ((at | address) % WORD) return false;
    if (is_same_member(address, slot, at)) return true;
    uintptr_t next = span_has_flag(slot.span, SPAN_REMAPPED) ? 0 : word_at(address);
    return is_same_member(address, slot, next & POINTER_ADDRESS_MASK);
}

static bool is_credible(uintptr_t at, uintptr_t address, unsigned tag)
{
    struct slot slot = slot_containing((void *)address);
    if (!slot_exists(slot)) return false;
    bool is_well_aimed = address == (uintptr_t)slot_start(slot) || is_link(at, address, slot);
    int signs = is_well_aimed + is_usual_tag(at, tag);
    return signs == 2 || (signs == 1 && !is_amid_noise(at)) || has_company(at);
}

/* An address in the last bytes of a range has no room for its tag, which is then unknown. */
static void consider(uintptr_t at, uintptr_t end, pointer_visitor *visit, void *context)
{
    const uint64_t unknown_tag = EACH_BYTE(1) & ~POINTER_ADDRESS_MASK;
    uintptr_t word =
        at + WORD <= end ? word_at(at) : word_at(end - WORD) >> 8 * (at + WORD - end) | unknown_tag;
    uintptr_t address = word & POINTER_ADDRESS_MASK;
    if (heap_contains((void *)address) && is_credible(at, address, word >> 48))
        visit(address, (const void *)at, context);
}

static void visit_if_start(uintptr_t address, uintptr_t at, pointer_visitor *visit, void *context)
{
    if (heap_contains((void *)address) &&
        address == (uintptr_t)slot_start(slot_containing((void *)address)))
        visit(address, (const void *)at, context);
}

/* The upper half of Python's two digits is that of an address shifted by two. */
static void consider_shifted(uintptr_t at, pointer_visitor *visit, void *context)
{
    enum { DIGIT_BITS = 30 };
    uintptr_t word = word_at(at), low_digit = (uint32_t)word;
    for (int shift = 1; shift <= ODD_FILTER_MOST_SHIFT; shift++)
        visit_if_start(word >> shift, at, visit, context);
    if (!(low_digit >> DIGIT_BITS))
        visit_if_start(word >> 32 << DIGIT_BITS | low_digit, at, visit, context);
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
        if (!odd_filter_has_shifted(&filter, chunk, end)) continue;
        consider_shifted(chunk, visit, context);
        if (chunk + WORD < end) consider_shifted(chunk + WORD, visit, context);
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
