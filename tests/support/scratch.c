#include "tests/support/scratch.h"

#include "tests/support/string_tools.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

static char *root;

static char *make_folder(char *pattern)
{
    if (mkdtemp(pattern)) return pattern;
    perror(pattern);
    exit(EXIT_FAILURE);
}

void scratch_begin(void)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || *parent != '/') parent = "/tmp";
    root = make_folder(string_format("%s/houki-test-XXXXXX", parent));
}

char *scratch_folder(void)
{
    return make_folder(string_format("%s/XXXXXX", root));
}

char *scratch_path(const char *name)
{
    return string_format("%s/%s", scratch_folder(), name);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    if (remove(path)) perror(path);
    return 0;
}

void scratch_end(void)
{
    nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}
