/* Makes the libc in use look like another release, by editing its table of symbols. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <link.h>
#include <malloc.h>
#include <sys/epoll.h>

#define DISGUISED .proof = PROOF_NONE, .needs_houki = true, .skips_ignore_free = true

/* NULL if this libc has no such function anyway. */
static Elf64_Sym *writable_symbol(void *handle, const char *name, Dl_info *owner)
{
    void *function = dlsym(handle, name);
    Elf64_Sym *symbol = NULL;
    if (!function) return NULL;
    EXPECT(dladdr1(function, owner, (void **)&symbol, RTLD_DL_SYMENT));
    EXPECT(!strcmp(owner->dli_sname, name));
    char *page = (char *)((uintptr_t)symbol & -PAGE);
    EXPECT(!mprotect(page, (char *)(symbol + 1) - page, PROT_READ | PROT_WRITE));
    return symbol;
}

static void remove_function(void *handle, const char *name)
{
    Elf64_Sym *symbol = writable_symbol(handle, name, &(Dl_info){0});
    if (symbol) symbol->st_name = 0;
}

CASE(without_epoll_pwait2, DISGUISED)
{
    typeof(&epoll_pwait2) wait = dlsym(RTLD_DEFAULT, "epoll_pwait2");
    remove_function(dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD), "epoll_pwait2");
    struct epoll_event event;
    EXPECT(wait(epoll_create1(0), &event, 1, &(struct timespec){0}, NULL) == -1 && errno == ENOSYS);
}

/* A dlopen here would have Houki look the function up before it is gone. */
CASE(without_dl_find_object, .needs_houki = true, .skips_ignore_free = true)
{
    remove_function(RTLD_DEFAULT, "_dl_find_object");
    void *volatile block = canary();
    churn();
    EXPECT(is_intact(block));
}

static const char *claimed_version;

static const char *claim_version(void)
{
    return claimed_version;
}

static bool refuses(size_t alignment)
{
    errno = 0;
    void *block = aligned_alloc(alignment, 96);
    bool is_refused = !block && errno == EINVAL;
    EXPECT(block || is_refused);
    free(block);
    return is_refused;
}

static const size_t odd_alignments[] = {0, 3, 12, 24, PAGE + 8};

CASE(aligned_alloc_of_this_libc, ALLOCATOR_ONLY)
{
    for (int i = 0; i < COUNT_OF(odd_alignments); i++)
        EXPECT(refuses(odd_alignments[i]) == (strverscmp(gnu_get_libc_version(), "2.38") >= 0));
}

CASE(aligned_alloc_of_other_releases, DISGUISED)
{
    static const struct {
        const char *version;
        bool is_strict;
    } releases[] = {{"2.34", false}, {"2.37.9000", false}, {"2.38", true}, {"3.0", true}};
    Dl_info libc;
    Elf64_Sym *symbol = writable_symbol(RTLD_DEFAULT, "gnu_get_libc_version", &libc);
    EXPECT(symbol);
    symbol->st_value = (uintptr_t)claim_version - (uintptr_t)libc.dli_fbase;
    for (int release = 0; release < COUNT_OF(releases); release++) {
        claimed_version = releases[release].version;
        for (int i = 0; i < COUNT_OF(odd_alignments); i++) {
            EXPECT_OF(claimed_version, refuses(odd_alignments[i]) == releases[release].is_strict);
            EXPECT_OF(claimed_version, memalign(odd_alignments[i], 96));
        }
        for (size_t alignment = 1; alignment <= PAGE; alignment *= 2)
            EXPECT_OF(claimed_version, !refuses(alignment));
    }
}
