/* Usage: host WORD... Each word is a library to open, "deep" to open the next with RTLD_DEEPBIND,
 * or a function to call in the latest library, or else in those that it started with. */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

int main(int count, char **words)
{
    void *library = dlopen(NULL, RTLD_NOW);
    for (int i = 1; i < count && library; i++) {
        if (strchr(words[i], '/')) {
            int depth = strcmp(words[i - 1], "deep") != 0 ? 0 : RTLD_DEEPBIND;
            library = dlopen(words[i], RTLD_LAZY | depth);
        } else if (strcmp(words[i], "deep") != 0) {
            void (*function)(void) = dlsym(library, words[i]);
            if (!function) return 2;
            function();
        }
    }
    if (!library) puts(dlerror());
    return !library;
}
