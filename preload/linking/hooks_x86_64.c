#include "preload/linking/hooks.h"

#include "preload/linking/next.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"

#include <string.h>

static bool starts_with(const char *code, const char *bytes)
{
    return !strncmp(code, bytes, strlen(bytes));
}

/* A patch is a jump, or loads the address for one. No madvise starts like that by itself. */
static bool is_patched(watcher_hook *function)
{
    static const char landing_pad[] = "\xf3\x0f\x1e\xfa";
    static const char patches[][3] = {
        "\xe9",     /* jmp distance */
        "\xff\x25", /* jmp *distance(%rip) */
        "\x48\xb8", /* movabs $address, %rax */
        "\x49\xbb", /* movabs $address, %r11 */
    };
    const char *code = (const char *)function;
    if (starts_with(code, landing_pad)) code += sizeof landing_pad - 1;
    for (size_t i = 0; i < sizeof patches / sizeof *patches; i++)
        if (starts_with(code, patches[i])) return true;
    return false;
}

/* UCX's other way is to rebind the imports of every module. Houki defines madvise, so it has no
 * such import. But UCX rebinds sbrk with it, and that leads to UCX's module, which never unloads.
 */
static watcher_hook *hook_by_rebinding(void)
{
    static void *_Atomic libc_sbrk;
    if (!libc_sbrk) libc_sbrk = definition_in(definitions_libc(), "sbrk");
    if ((void *)sbrk == libc_sbrk) return NULL;
    return definition_in(module_at((uintptr_t)sbrk).map, "ucm_madvise");
}

/* Which madvise a library finds and patches, libc's or Houki's, depends on the order of loading. */
watcher_hook *hooks_find_madvise(void)
{
    if (is_patched(madvise)) return madvise;
    if (is_patched(LIBC(madvise))) return LIBC(madvise);
    return hook_by_rebinding();
}
