#include "collectors/heap/spared.h"

#include "collectors/heap/space.h"
#include "stackscan/linux/region.h"

#define MOST_UNITS (LARGEST_HEAP / UNIT)
#define MOST_WORDS (MOST_UNITS * WORDS_PER_UNIT)

struct spared_tables spared;

static struct region words = {.limit = MOST_WORDS * sizeof *heap.spared};
static struct region notes = {.limit = MOST_WORDS * sizeof *spared.notes};
static struct region first_words = {.limit = MOST_UNITS * sizeof *heap.first_spared_word};
static struct region numbers = {.limit = MOST_UNITS * sizeof *spared.number_of_span};
static struct region spans = {.limit = MOST_UNITS * sizeof *spared.spans};
static size_t word_count = WORDS_PER_UNIT; /* the first are for unit 0 */

void spared_note_sighting(struct slot slot, uintptr_t word)
{
    struct spared_notes *its = spared_notes_of(slot);
    _Atomic uint64_t *seen =
        word == (uintptr_t)slot_start(slot) ? &its->seen_at_start : &its->seen_inside;
    if (*seen & slot_bit(slot)) return;
    *seen |= slot_bit(slot);
    atomic_fetch_or(&slot.span->flags, SPAN_HAS_SIGHTINGS);
    spared.has_sightings = true;
}

static bool add_span(struct span *span)
{
    size_t unit = span_first_unit(span), last_word = word_count + span_word_count(span) - 1;
    if (!region_element(&words, last_word, sizeof *heap.spared) ||
        !region_element(&notes, last_word, sizeof *spared.notes) ||
        !region_element(&first_words, unit, sizeof *heap.first_spared_word) ||
        !region_element(&numbers, unit, sizeof *spared.number_of_span) ||
        !region_element(&spans, spared.span_count, sizeof *spared.spans))
        return false;
    heap.spared = (uint64_t *)words.base;
    heap.first_spared_word = (uint32_t *)first_words.base;
    spared.notes = (struct spared_notes *)notes.base;
    spared.number_of_span = (uint32_t *)numbers.base;
    spared.spans = (struct spared_span *)spans.base;

    heap.first_spared_word[unit] = word_count;
    word_count = last_word + 1;
    spared.number_of_span[unit] = spared.span_count;
    spared.spans[spared.span_count++] = (struct spared_span){.first_unit = unit};
    atomic_fetch_or(&span->flags, SPAN_HAS_SPARED);
    return true;
}

struct spared_span *spared_add(struct slot slot)
{
    if (!span_has_flag(slot.span, SPAN_HAS_SPARED) && !add_span(slot.span)) return NULL;
    span_spared_words(slot.span)[slot.index / WORD_BITS] |= slot_bit(slot);
    return &spared.spans[spared.number_of_span[span_first_unit(slot.span)]];
}

/* The span may have gone, and another have come in its place, which then has no spared slots. */
void spared_remove(struct spared_span *entry)
{
    atomic_fetch_and(&spared_span_itself(entry)->flags, ~(SPAN_HAS_SPARED | SPAN_HAS_SIGHTINGS));
    *entry = spared.spans[--spared.span_count];
    spared.number_of_span[entry->first_unit] = entry - spared.spans;
}

void spared_remove_all(void)
{
    if (word_count == WORDS_PER_UNIT) return;
    while (spared.span_count) spared_remove(spared.spans);
    /* If the pages cannot be given back, the words that they hold stay out of use. */
    if (region_discard(&words, 0, words.size) && region_discard(&notes, 0, notes.size))
        word_count = WORDS_PER_UNIT;
}
