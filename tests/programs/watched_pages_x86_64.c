/* Hooks madvise in the ways that UCX does, and expects to hear of every page that goes. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>
#include <link.h>
#include <malloc.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#define WATCHED .proof = PROOF_NONE, .needs_houki = true, .skips_ignore_free = true
#define LARGE (48 * MB) /* more than the heap keeps for later */

static _Atomic uintptr_t hidden_page;
static atomic_int notices, all_notices;
static void (*_Atomic in_hook)(void);

int ucm_madvise(void *start, size_t size, int advice);
int ucm_madvise(void *start, size_t size, int advice)
{
    if (advice == MADV_DONTNEED) {
        all_notices++;
        notices += ~hidden_page - (uintptr_t)start < size;
        void (*work)(void) = in_hook;
        if (work) work();
    }
    return (int)syscall(SYS_madvise, start, size, advice);
}

static void overwrite(void *address, const void *bytes, size_t size, int protection)
{
    char *page = (char *)((uintptr_t)address & -PAGE);
    EXPECT(!mprotect(page, (char *)address + size - page, protection));
    memcpy(address, bytes, size);
}

static void patch(void *function)
{
    struct __attribute__((packed)) {
        uint8_t load[2];
        void *address;
        uint8_t jump[2];
    } code = {{0x48, 0xb8}, ucm_madvise, {0xff, 0xe0}};
    overwrite(function, &code, sizeof code, PROT_READ | PROT_WRITE | PROT_EXEC);
}

static void patch_libc(void)
{
    patch(dlsym(dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD), "madvise"));
}

static int rebind_in(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)size, (void)unused;
    void *real = dlsym(RTLD_DEFAULT, "sbrk"), *hook = ucm_madvise; /* never called as sbrk */
    for (int i = 0; strstr(module->dlpi_name, "libhouki") && i < module->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &module->dlpi_phdr[i];
        void **slots = (void **)(module->dlpi_addr + segment->p_vaddr);
        for (size_t at = 0; segment->p_type == PT_GNU_RELRO && at < segment->p_memsz / 8; at++)
            if (slots[at] == real) overwrite(&slots[at], &hook, 8, PROT_READ | PROT_WRITE);
    }
    return 0;
}

/* Touches a page in the middle of the block, and watches it. */
static char *watched(char *block, size_t size)
{
    EXPECT(block);
    hidden_page = ~((uintptr_t)(block + size - size / 4) & -PAGE);
    *(char *)~hidden_page = 1;
    notices = 0;
    return block;
}

static bool is_resident(void)
{
    unsigned char state = 0;
    return !mincore((void *)~hidden_page, PAGE, &state) && state & 1;
}

static void expect_notice_of_free(void)
{
    free(watched(malloc(LARGE), LARGE));
    malloc_trim(0);
    EXPECT(notices == 1 && !is_resident());
}

CASE(patch_in_libc, WATCHED)
{
    patch_libc();
    expect_notice_of_free();
}

CASE(patch_in_first_definition, WATCHED)
{
    patch(dlsym(RTLD_DEFAULT, "madvise"));
    expect_notice_of_free();
}

CASE(rebound_imports, WATCHED)
{
    dl_iterate_phdr(rebind_in, NULL);
    expect_notice_of_free();
}

CASE(patch_seen_by_fallback_arena, WATCHED)
{
    patch(dlsym(RTLD_DEFAULT, "madvise"));
    free(watched(fallback_block_of(MB), MB));
    malloc_trim(0);
    EXPECT(notices && !is_resident());
}

CASE(freed_and_shrunk_blocks, WATCHED)
{
    patch_libc();
    free(watched(malloc(8 * LARGE), 8 * LARGE));
    EXPECT(notices == 1 && !is_resident());
    void *rest = realloc(watched(malloc(8 * LARGE), 8 * LARGE), MB);
    EXPECT(notices == 1 && !is_resident());
    free(rest);
}

CASE(block_that_realloc_moves, WATCHED)
{
    patch_libc();
    char *block = watched(malloc(LARGE), LARGE), *obstacle = malloc(LARGE);
    char *moved = realloc(block, 2 * LARGE);
    EXPECT(moved > obstacle && (notices == 1) != is_resident());
    free(obstacle);
}

/* libibverbs gives this advice for all that it registers. */
CASE(block_with_lasting_advice, WATCHED)
{
    patch_libc();
    char *block = watched(aligned_alloc(PAGE, MB), MB);
    EXPECT(!madvise(block, MB, MADV_DONTFORK));
    free(block);
    EXPECT(notices == 1 && !is_resident());
}

CASE(small_blocks_with_lasting_advice, WATCHED)
{
    enum { SIZE = 16 * PAGE };
    char *blocks[64];
    patch_libc();
    for (int i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = aligned_alloc(PAGE, SIZE);
        EXPECT(!madvise(blocks[i], SIZE, MADV_DONTFORK));
    }
    watched(blocks[COUNT_OF(blocks) / 2], SIZE);
    for (int i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
    EXPECT(!all_notices && is_resident());
    churn();
}

CASE(block_cleared_by_calloc, WATCHED)
{
    patch_libc();
    free(malloc(LARGE)); /* only the first would go back at once */
    void *ballast = malloc(4 * LARGE), *block = watched(malloc(LARGE), LARGE);
    free(block);
    EXPECT(calloc(1, LARGE) == block);
    EXPECT(!notices && is_resident() && !*(char *)~hidden_page);
    free(ballast);
}

NOINLINE static void lose_watched_block(void)
{
    watched(malloc(8 * LARGE), 8 * LARGE);
}

/* The hook itself may be the caller of these, with its lock held. */
CASE(no_notice_from_malloc_or_small_free, WATCHED, .settings = "HOUKI_MIN_HEAP=1M")
{
    static void *blocks[2 * LARGE / (8 * PAGE)];
    patch_libc();
    lose_watched_block();
    for (int i = 0; i < COUNT_OF(blocks); i++) blocks[i] = malloc(8 * PAGE);
    churn();
    for (int i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
    EXPECT(!all_notices && is_resident());
    malloc_trim(0);
    EXPECT(all_notices);
}

static char *taken_in_hook;

static void use_the_heap(void)
{
    static bool is_inside;
    EXPECT(!is_inside);
    if (taken_in_hook) return;
    is_inside = true;
    free(malloc(LARGE));
    churn();
    taken_in_hook = malloc(8 * LARGE);
    for (size_t at = 0; at < 8 * LARGE; at += 8 * MB) taken_in_hook[at] = 1;
    errno = EDOM;
    is_inside = false;
}

CASE(hook_that_allocates_and_collects, WATCHED)
{
    patch_libc();
    void *block = malloc(8 * LARGE);
    in_hook = use_the_heap;
    errno = 0;
    free(block);
    EXPECT(!errno && taken_in_hook);
    for (size_t at = 0; at < 8 * LARGE; at += 8 * MB) EXPECT(taken_in_hook[at] == 1);
}

static pthread_mutex_t hook_lock = PTHREAD_MUTEX_INITIALIZER;

static void take_lock(void)
{
    pthread_mutex_lock(&hook_lock);
    pthread_mutex_unlock(&hook_lock);
}

static void *free_large_block(void *unused)
{
    free(malloc(8 * LARGE));
    return unused;
}

static void expect_notice_without_lock(void)
{
    in_hook = NULL;
    expect_notice_of_free();
}

CASE(thread_waiting_in_hook, WATCHED)
{
    patch_libc();
    in_hook = take_lock;
    pthread_mutex_lock(&hook_lock);
    pthread_t thread = spawn(free_large_block, NULL);
    AWAIT(all_notices);
    churn();
    in_child(expect_notice_without_lock);
    free(watched(malloc(8 * LARGE), 8 * LARGE));
    EXPECT(!notices && is_resident());
    pthread_mutex_unlock(&hook_lock);
    join(thread);
    EXPECT(notices == 1 && !is_resident());
}
