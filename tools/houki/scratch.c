#include "tools/houki/scratch.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

struct scratch scratch_make(void)
{
    const char *folder = getenv("TMPDIR");
    char *path = text_format("%s/houki-XXXXXX.jsonl",
                             folder && *folder == '/' && !strchr(folder, '%') ? folder : "/tmp");
    int file = mkostemps(path, strlen(".jsonl"), O_CLOEXEC);
    if (file < 0) message_exit(STATUS_REFUSED, "cannot create %s: %s", path, strerror(errno));
    return (struct scratch){path, file};
}
