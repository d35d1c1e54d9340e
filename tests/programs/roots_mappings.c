/* The only pointer to a block is in memory that did not come from malloc. */
#include "tests/programs/kit/kit.h"

CASE(globals)
{
    static void *slots[MANY];
    canaries_hold_in(slots);
}

CASE(initialized_globals)
{
    static void *slots[MANY] = {slots};
    canaries_hold_in(slots);
}

CASE(own_mapping)
{
    canaries_hold_in(map(MB, MAP_PRIVATE));
}

CASE(program_break)
{
    canaries_hold_in(sbrk(PAGE));
}

static void hold_under_protection(void **page, int protection)
{
    canaries_fill(page);
    EXPECT(!mprotect(page, PAGE, protection));
    churn();
    EXPECT(!mprotect(page, PAGE, PROT_READ));
    canaries_verify(page);
}

CASE(read_only_mapping)
{
    hold_under_protection(map(PAGE, MAP_PRIVATE), PROT_READ);
}

CASE(inaccessible_mapping)
{
    hold_under_protection(map(PAGE, MAP_PRIVATE), PROT_NONE);
}

CASE(executable_mapping)
{
    hold_under_protection(map(PAGE, MAP_PRIVATE), PROT_READ | PROT_EXEC);
}

CASE(read_only_globals)
{
    static _Alignas(PAGE) void *page[PAGE / sizeof(void *)] = {page};
    hold_under_protection(page, PROT_READ);
}

CASE(shared_mapping, .is_captured = true)
{
    canaries_hold_in(map(MB, MAP_SHARED));
}

/* The contents of shared memory outlive this process's page table entries. */
CASE(shared_mapping_out_of_page_tables, .is_captured = true)
{
    void **slots = map(PAGE, MAP_SHARED);
    canaries_fill(slots);
    EXPECT(!madvise(slots, PAGE, MADV_DONTNEED));
    churn();
    canaries_verify(slots);
}

static void **shared_slots;

static void churn_then_verify_shared(void)
{
    churn();
    canaries_verify(shared_slots);
}

/* fork copies no page table entries for a shared mapping, so to the child it looks untouched. */
CASE(shared_mapping_in_child, .is_captured = true, .proof = PROOF_CHILDREN_TOO)
{
    shared_slots = map(MB, MAP_SHARED);
    canaries_fill(shared_slots);
    in_child(churn_then_verify_shared);
    churn_then_verify_shared();
}

static void *map_privately(int file)
{
    EXPECT(file >= 0 && !ftruncate(file, MB));
    void *pages = mmap(NULL, MB, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
    EXPECT(pages != MAP_FAILED);
    return pages;
}

static void *map_temporary_file(void)
{
    FILE *file = tmpfile();
    EXPECT(file);
    void *pages = map_privately(fileno(file));
    fclose(file);
    return pages;
}

CASE(private_file_mapping)
{
    canaries_hold_in((void **)((char *)map_temporary_file() + MB / 2));
}

CASE(read_only_file_mapping)
{
    hold_under_protection(map_temporary_file(), PROT_READ);
}

CASE(moved_mapping)
{
    void **slots = map(PAGE, MAP_PRIVATE), *target = map(MB, MAP_PRIVATE);
    canaries_hold_in(slots);
    EXPECT(mremap(slots, PAGE, MB, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
    churn();
    canaries_verify(target);
}

/* Reading the first raises SIGBUS, and reading all of the second would take minutes. */
CASE(awkward_mappings, .is_captured = true, .skips_ignore_free = true)
{
    int file = memfd_create("shrinking", 0);
    map_privately(file);
    EXPECT(!ftruncate(file, 0));
    char *sparse = map(64 * 1024 * MB, MAP_PRIVATE | MAP_NORESERVE);
    canaries_hold_in((void **)(sparse + 40 * 1024 * MB));
}

static void map_and_unmap(void)
{
    void **slots = map(16 * PAGE, MAP_PRIVATE);
    canaries_fill(slots);
    sched_yield();
    canaries_verify(slots);
    EXPECT(!munmap(slots, 16 * PAGE));
}

CASE(passing_mappings)
{
    while_churning(map_and_unmap);
}
