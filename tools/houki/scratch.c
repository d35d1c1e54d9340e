#include "tools/houki/scratch.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

struct scratch scratch_make(const char *ending)
{
    const char *parent = getenv("TMPDIR");
    unsigned long long secret[2];
    if (!parent || *parent != '/' || strchr(parent, '%')) parent = "/tmp";
    struct scratch scratch = {.folder = text_format("%s/houki-XXXXXX", parent), .descriptor = -1};
    if (getrandom(secret, sizeof secret, 0) == sizeof secret && mkdtemp(scratch.folder)) {
        scratch.path = text_format("%s/%llx%llx%s", scratch.folder, secret[0], secret[1], ending);
        scratch.descriptor = open(scratch.path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    }
    if (scratch.descriptor < 0 || fchmod(scratch.descriptor, 0622) || chmod(scratch.folder, 0711))
        message_exit(STATUS_REFUSED, "cannot create a file in %s: %s", parent, strerror(errno));
    return scratch;
}

void scratch_remove(const struct scratch *scratch)
{
    unlink(scratch->path);
    rmdir(scratch->folder);
}
