/* Which bytes of memory count as a pointer into the heap. Safe in a signal handler.
 *
 * A plain pointer is an aligned word that holds an address and nothing else. An odd pointer starts
 * at any other byte, as in a packed structure, or has a tag in its top 16 bits.
 *
 * Six bytes often match an address by accident: a gigabyte of compressed data holds thousands of
 * addresses in a heap of that size, and one of them is enough to keep a whole leaked queue. Nor do
 * two zeros above them prove much, since random data often ends at padding or at a small number.
 * So an odd pointer counts only if two more lie nearby, or if it shows two of these three signs:
 *
 *   - It points at the start of a slot, or at a link of an intrusive list.
 *   - It has no tag; or it is aligned, and its tag is a single byte or the exponent of a NaN.
 *   - The bytes beside it do not look random.
 *
 * Interpreters keep the address from a foreign call as an integer of their own: shifted left by up
 * to three bits, above a tag, or in Python's digits of 30 bits. Such a word counts if it leads to
 * the start of a slot. The marker does not look for it in the shortest blocks, since interpreters
 * keep their objects in large ones. */
#pragma once
#include "collectors/heap/span.h"
#include "stackscan/roots/roots.h"

#define POINTER_ADDRESS_MASK ((UINT64_C(1) << 48) - 1)

/* These take ranges of whole, aligned words, and find the pointers whose six bytes of address lie
 * inside. A range that is taken in parts loses none if the parts overlap by a word. Each page that
 * the range touches must be readable. */

/* Only the odd pointers, whatever the setting. */
void pointers_each_odd(uintptr_t start, uintptr_t end, pointer_visitor *visit, void *context);

/* The plain ones, and the odd ones if the heap has such. */
void pointers_each(uintptr_t start, uintptr_t end, pointer_visitor *visit, void *context);

/* Code that is generated at run time has addresses at any byte, whatever the setting. In a memory
 * view.
 */
bool pointers_may_be_odd_in(const struct root *root);
void pointers_each_in_root(const struct root *root, pointer_visitor *visit, void *context);
