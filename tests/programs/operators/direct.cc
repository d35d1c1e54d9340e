/* Hands blocks from malloc and `new` to jemalloc's, tcmalloc's or mimalloc's own functions, and the
 * other way round. Also a plug-in, whose `delete` is the allocator's if it is deeply bound. */
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>

#define WEAK extern "C" __attribute__((weak))
WEAK void *mallocx(size_t size, int flags);
WEAK void *rallocx(void *block, size_t size, int flags);
WEAK size_t sallocx(const void *block, int flags);
WEAK void sdallocx(void *block, size_t size, int flags);
WEAK void *tc_new(size_t size);
WEAK void *tc_realloc(void *block, size_t size);
WEAK void tc_delete(void *block);
WEAK void tc_free(void *block);
WEAK void *mi_new(size_t size);
WEAK size_t mi_usable_size(const void *block);
WEAK void *mi_expand(void *block, size_t size);
WEAK void mi_free(void *block);

/* NOLINTBEGIN(clang-analyzer-unix.Malloc,clang-analyzer-cplusplus.NewDeleteLeaks) */
extern "C" void cross_over()
{
    if (mallocx) {
        constexpr int zeroed_and_page_aligned = 0x40 | 12;
        char *text = static_cast<char *>(rallocx(strdup("kept"), 9000, zeroed_and_page_aligned));
        if (reinterpret_cast<uintptr_t>(text) % 4096 || text[8999] || sallocx(text, 0) < 9000)
            abort();
        puts(text);
        free(text);
        sdallocx(operator new(40), 40, 0);
        sdallocx(mallocx(40, 0), 40, 0);
        operator delete(mallocx(40, 0));
    } else if (tc_new) {
        char *text = static_cast<char *>(tc_realloc(strdup("kept"), 9000));
        puts(text);
        tc_free(text);
        tc_delete(operator new(40));
        tc_delete(tc_new(40));
        operator delete(tc_new(40));
    } else if (mi_new) {
        char *text = strdup("kept");
        if (mi_usable_size(text) > 4 && mi_expand(text, 6) && !mi_expand(text, 9000)) puts(text);
        mi_free(text);
        mi_free(operator new(40));
        mi_free(mi_new(40));
        operator delete(mi_new(40));
    }
}
/* NOLINTEND(clang-analyzer-unix.Malloc,clang-analyzer-cplusplus.NewDeleteLeaks) */

extern "C" void take_over()
{
    void **handed_over = static_cast<void **>(dlsym(dlopen(nullptr, RTLD_NOW), "handed_over"));
    operator delete(*handed_over);
    *handed_over = operator new(24);
    puts("taken");
}
