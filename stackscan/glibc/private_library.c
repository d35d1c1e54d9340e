#include "stackscan/glibc/private_library.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"

#include <dlfcn.h>

static struct link_map *private_libc;

static int refuse(void)
{
    return -1;
}

/* Descriptors are the one thing that the namespaces share. libunwind opens a pipe as it starts,
 * which would change those that the program gets. It needs none for the walks that Houki asks for.
 */
static void forbid_pipes(void)
{
    definition_replace(private_libc, "pipe", refuse);
    definition_replace(private_libc, "pipe2", refuse);
}

/* libc goes first, and by its path: a search might find one that does not suit this loader. To
 * glibc, a handle is the module's link map. */
const struct link_map *private_library_open(const char *name, const char **error)
{
    const struct link_map *libc = definitions_libc();
    typeof(dlmopen) *open = definition_in(libc, "dlmopen"); /* Houki's own is a wrapper */
    if (!open) {
        *error = "Houki is not in the program's namespace";
        return NULL;
    }
    Lmid_t namespace;
    const struct link_map *library = NULL;
    private_libc = open(LM_ID_NEWLM, libc->l_name, RTLD_NOW);
    if (private_libc && !dlinfo(private_libc, RTLD_DI_LMID, &namespace)) {
        module_edit_symbols(private_libc, forbid_pipes);
        library = open(namespace, name, RTLD_NOW);
    }
    if (!library) *error = dlerror();
    return library;
}
