#include "preload/fallback/address_set.h"

/* An address splits into: top (8 bits), branch (14), word in a leaf (15), bit (6), alignment (4).
 */
enum { BIT_SHIFT = 4, WORD_SHIFT = 10, BRANCH_SHIFT = 25, TOP_SHIFT = 39, ADDRESS_BITS = 47 };
enum { LEAF_WORDS = 1 << (BRANCH_SHIFT - WORD_SHIFT), BRANCHES = 1 << (TOP_SHIFT - BRANCH_SHIFT) };

static void *follow(struct address_set *set, void *_Atomic *link, size_t size_to_make)
{
    void *node = atomic_load_explicit(link, memory_order_acquire);
    if (node || !size_to_make) return node;
    lock_acquire(&set->lock);
    if (!(node = atomic_load(link)) && region_grow(&set->nodes, set->used + size_to_make)) {
        node = set->nodes.base + set->used;
        set->used += size_to_make;
        atomic_store(link, node);
    }
    lock_release(&set->lock);
    return node;
}

static _Atomic uint64_t *word_of(struct address_set *set, const void *pointer, bool may_make)
{
    uintptr_t address = (uintptr_t)pointer;
    if (address >> ADDRESS_BITS || address % (1 << BIT_SHIFT)) return NULL;
    void *_Atomic *branches =
        follow(set, &set->top[address >> TOP_SHIFT], may_make ? BRANCHES * sizeof(void *) : 0);
    if (!branches) return NULL;
    _Atomic uint64_t *leaf = follow(set, &branches[(address >> BRANCH_SHIFT) % BRANCHES],
                                    may_make ? LEAF_WORDS * sizeof(uint64_t) : 0);
    return leaf ? &leaf[(address >> WORD_SHIFT) % LEAF_WORDS] : NULL;
}

static uint64_t bit_of(const void *address)
{
    return UINT64_C(1) << ((uintptr_t)address >> BIT_SHIFT) % 64;
}

bool address_set_add(struct address_set *set, const void *address)
{
    _Atomic uint64_t *word = word_of(set, address, true);
    if (word) atomic_fetch_or(word, bit_of(address));
    return word;
}

bool address_set_remove(struct address_set *set, const void *address)
{
    _Atomic uint64_t *word = word_of(set, address, false);
    return word && atomic_fetch_and(word, ~bit_of(address)) & bit_of(address);
}

bool address_set_contains(struct address_set *set, const void *address)
{
    _Atomic uint64_t *word = word_of(set, address, false);
    return word && atomic_load(word) & bit_of(address);
}
