/* Memory outside the heap that is shared, sealed, locked, advised or moved. Each kind holds the
 * only pointers to some canaries. A kind that the kernel lacks is left as plain memory. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/shm.h>
#include <sys/syscall.h>

enum { SIZE = 4 * PAGE, SYS_MSEAL = 462, ADVICE_GUARD = 102 };

static void **map_file(int file, int flags)
{
    EXPECT(file >= 0 && !ftruncate(file, SIZE));
    void **slots = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, flags, file, 0);
    EXPECT(slots != MAP_FAILED);
    return slots;
}

static void **filled(void *slots)
{
    canaries_fill(slots);
    return slots;
}

static void **attach(int segment, int flags)
{
    void **slots = shmat(segment, NULL, flags);
    EXPECT(slots != (void *)-1 && !shmctl(segment, IPC_RMID, NULL));
    return slots;
}

static void **in_system_v_segment(void)
{
    return filled(attach(shmget(IPC_PRIVATE, SIZE, 0600), 0));
}

/* The view that remains has touched no page. */
static void **in_read_only_view_of_segment(void)
{
    int segment = shmget(IPC_PRIVATE, SIZE, 0600);
    void **writable = filled(attach(segment, 0)), **slots = attach(segment, SHM_RDONLY);
    EXPECT(!shmdt(writable));
    return slots;
}

static void **in_posix_shared_memory(void)
{
    char name[32];
    snprintf(name, sizeof name, "/houki-test-%d", getpid());
    void **slots = map_file(shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600), MAP_SHARED);
    EXPECT(!shm_unlink(name));
    return filled(slots);
}

static void **in_memfd_sealed_in_size(void)
{
    int file = memfd_create("sealed", MFD_ALLOW_SEALING);
    void **slots = map_file(file, MAP_SHARED);
    EXPECT(!fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE));
    return filled(slots);
}

static void **in_memfd_sealed_against_writes(void)
{
    void *written[MANY];
    int file = memfd_create("sealed", MFD_ALLOW_SEALING);
    EXPECT(write(file, filled(written), sizeof written) == sizeof written);
    EXPECT(!fcntl(file, F_ADD_SEALS, F_SEAL_FUTURE_WRITE | F_SEAL_SEAL));
    void **slots = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, 0);
    EXPECT(slots != MAP_FAILED);
    explicit_bzero(written, sizeof written);
    return slots;
}

static void seal(void *pages)
{
    EXPECT(!syscall(SYS_MSEAL, pages, SIZE, 0) || errno == ENOSYS || errno == EPERM);
}

static void **in_sealed_mapping(void)
{
    void **slots = map(SIZE, MAP_PRIVATE);
    seal(slots);
    return filled(slots);
}

static void **in_sealed_read_only_mapping(void)
{
    void **slots = filled(map(SIZE, MAP_PRIVATE));
    EXPECT(!mprotect(slots, SIZE, PROT_READ));
    seal(slots);
    return slots;
}

/* The kernel grows it only while there is a gap below. */
static void **in_grown_part_of_mapping(void)
{
    enum { ROOM = 4 * MB };
    char *room = map(ROOM, MAP_PRIVATE), *top = room + ROOM - PAGE;
    EXPECT(mmap(top, PAGE, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_GROWSDOWN, -1, 0) == top);
    EXPECT(!munmap(room, ROOM - PAGE));
    *(volatile char *)(top - SIZE) = 0;
    return filled(top - SIZE);
}

static void **in_locked_mapping(void)
{
    void **slots = map(SIZE, MAP_PRIVATE);
    EXPECT(!mlock(slots, SIZE));
    return filled(slots);
}

static void **in_pages_written_after_free_advice(void)
{
    void **slots = memset(map(SIZE, MAP_PRIVATE), 1, SIZE);
    EXPECT(!madvise(slots, SIZE, MADV_FREE));
    return filled(slots);
}

static void **page_out(void **slots)
{
    EXPECT(!madvise(slots, SIZE, MADV_PAGEOUT) || errno == EINVAL);
    return slots;
}

static void **in_paged_out_mapping(void)
{
    return page_out(filled(map(SIZE, MAP_PRIVATE)));
}

static void **in_paged_out_shared_mapping(void)
{
    return page_out(filled(map(SIZE, MAP_SHARED)));
}

/* Such a page faults, though its mapping is readable. */
static void **between_guards(char *pages)
{
    memset(pages, 1, SIZE);
    EXPECT(!madvise(pages, PAGE, ADVICE_GUARD) || errno == EINVAL);
    EXPECT(!madvise(pages + 2 * PAGE, PAGE, ADVICE_GUARD) || errno == EINVAL);
    return filled(pages + PAGE);
}

static void **in_mapping_with_guards(void)
{
    return between_guards(map(SIZE, MAP_PRIVATE));
}

static void **in_shared_mapping_with_guards(void)
{
    return between_guards(map(SIZE, MAP_SHARED));
}

/* The pages that were cut off had been written, and now raise SIGBUS. */
static void **before_truncation(int file, int flags)
{
    void **slots = memset(map_file(file, flags), 1, SIZE);
    EXPECT(!ftruncate(file, PAGE));
    return filled(slots);
}

static void **in_truncated_private_file(void)
{
    return before_truncation(fileno(tmpfile()), MAP_PRIVATE);
}

static void **in_truncated_shared_file(void)
{
    return before_truncation(fileno(tmpfile()), MAP_SHARED);
}

static void **in_truncated_memfd(void)
{
    return before_truncation(memfd_create("truncated", 0), MAP_SHARED);
}

static void **in_secret_memory(void)
{
    int file = (int)syscall(SYS_memfd_secret, 0);
    return filled(file < 0 ? map(SIZE, MAP_PRIVATE) : map_file(file, MAP_SHARED));
}

#define KIND(where)        \
    {                      \
#where, in_##where \
    }

static const struct kind {
    const char *name;
    void **(*hold)(void);
} kinds[] = {
    KIND(system_v_segment),
    KIND(read_only_view_of_segment),
    KIND(posix_shared_memory),
    KIND(memfd_sealed_in_size),
    KIND(memfd_sealed_against_writes),
    KIND(sealed_mapping),
    KIND(sealed_read_only_mapping),
    KIND(grown_part_of_mapping),
    KIND(locked_mapping),
    KIND(pages_written_after_free_advice),
    KIND(paged_out_mapping),
    KIND(paged_out_shared_mapping),
    KIND(mapping_with_guards),
    KIND(shared_mapping_with_guards),
    KIND(truncated_private_file),
    KIND(truncated_shared_file),
    KIND(truncated_memfd),
    KIND(secret_memory),
};

CASE(every_kind_of_memory, .is_captured = true)
{
    void **slots[COUNT_OF(kinds)];
    for (int i = 0; i < COUNT_OF(kinds); i++) slots[i] = kinds[i].hold();
    churn();
    for (int i = 0; i < COUNT_OF(kinds); i++)
        for (int j = 0; j < MANY; j++) EXPECT_OF(kinds[i].name, is_intact(slots[i][j]));
}

/* Houki cannot read this one, and so must reclaim nothing. */
CASE(sealed_inaccessible_memory, .proof = PROOF_NO_STATISTICS, .skips_ignore_free = true)
{
    int file = memfd_create("hidden", 0);
    void **slots = filled(map_file(file, MAP_SHARED));
    EXPECT(!mprotect(slots, SIZE, PROT_NONE));
    seal(slots);
    churn_mb(8);
    canaries_verify(map_file(file, MAP_SHARED));
}

enum { MOST_LOCKED = 256 * MB };

static bool may_lock_much(void)
{
    void *pages = map(MOST_LOCKED, MAP_PRIVATE);
    bool is_locked = !mlock2(pages, MOST_LOCKED, MLOCK_ONFAULT);
    EXPECT(!munmap(pages, MOST_LOCKED));
    return is_locked;
}

/* Locking fills every mapping, and locked pages cannot be cleared by giving them back. */
CASE(all_memory_locked, .skips_ignore_free = true)
{
    static void *volatile slots[MANY];
    EXPECT(!may_lock_much() || !mlockall(MCL_CURRENT | MCL_FUTURE));
    canaries_hold_in(slots);
    for (int i = 0; i < 8; i++) {
        void *block = calloc(1, MB);
        EXPECT(block && is_filled(block, 0, MB));
        free(memset(block, 1, MB));
        malloc_trim(0);
    }
    EXPECT(resident_bytes() < MOST_LOCKED);
}

static void **moving_slots;

/* Each move is to a new address, and every other one leaves the old mapping behind, emptied. */
static void move_mapping(void)
{
    static bool keeps_old;
    void *old = moving_slots, *target = map(SIZE, MAP_PRIVATE);
    keeps_old = !keeps_old;
    int flags = MREMAP_MAYMOVE | MREMAP_FIXED | (keeps_old ? MREMAP_DONTUNMAP : 0);
    moving_slots = mremap(old, SIZE, SIZE, flags, target);
    EXPECT(moving_slots == target && (!keeps_old || !munmap(old, SIZE)));
    canaries_verify(moving_slots);
}

CASE(mapping_moves_during_collections, OFTEN_STOPPED, .uses_both_trackers = true)
{
    moving_slots = filled(map(SIZE, MAP_PRIVATE));
    while_churning(move_mapping);
}

enum { INSTRUCTION = 11 }; /* movabs $address, %rax; ret */

static NOINLINE char *compile_canaries(int flags)
{
    char *code = map(SIZE, flags);
    for (char *at = code; at < code + (size_t)MANY * INSTRUCTION; at += INSTRUCTION) {
        memcpy(at, (char[INSTRUCTION]){0x48, (char)0xb8, [10] = (char)0xc3}, INSTRUCTION);
        memcpy(at + 2, &(void *){canary()}, sizeof(void *));
    }
    EXPECT(!mprotect(code, SIZE, PROT_READ | PROT_EXEC));
    return code;
}

CASE(addresses_in_generated_code, .is_captured = true)
{
    char *codes[] = {compile_canaries(MAP_PRIVATE), compile_canaries(MAP_SHARED)};
    churn();
    for (int i = 0; i < COUNT_OF(codes); i++)
        for (size_t j = 0; j < MANY; j++)
            EXPECT(is_intact(((void *(*)(void))(codes[i] + j * INSTRUCTION))()));
}
