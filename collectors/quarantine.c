#include "collectors/quarantine.h"

void quarantine_keep_unfreed(struct marker *marker)
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (unsigned word = 0; word < span_word_count(span); word++) {
            uint64_t unfreed = span_word_mask(span, word) & ~span->bits[word].free &
                               ~span_quarantine_bits(span)[word];
            marker_keep_slots(marker, span, word, unfreed & ~span->bits[word].marked);
        }
    }
}
