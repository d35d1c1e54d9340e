#include "tools/houki/privilege.h"

#include <endian.h>
#include <linux/capability.h>
#include <stdbool.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

static bool mount_ignores_privileges(const char *path)
{
    struct statvfs mount;
    return !statvfs(path, &mount) && mount.f_flag & ST_NOSUID;
}

/* The effective flag selects secure execution even where no capability may be gained. */
static bool grants_capabilities(const char *path, bool may_gain)
{
    struct vfs_ns_cap_data file = {0};
    if (getuid() == 0 || getxattr(path, "security.capability", &file, sizeof file) <= 0)
        return false;
    return le32toh(file.magic_etc) & VFS_CAP_FLAGS_EFFECTIVE ||
           (may_gain && (file.data[0].permitted || file.data[1].permitted));
}

const char *privilege_gained_by(const char *path)
{
    /* Without the group's execute bit, S_ISGID means mandatory locking. */
    const mode_t setgid = S_ISGID | S_IXGRP;
    struct stat file;
    if (stat(path, &file) || mount_ignores_privileges(path)) return NULL;

    bool may_gain = prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) != 1;
    if (may_gain && file.st_mode & S_ISUID && file.st_uid != getuid()) return "it is setuid";
    if (may_gain && (file.st_mode & setgid) == setgid && file.st_gid != getgid())
        return "it is setgid";
    return grants_capabilities(path, may_gain) ? "it has file capabilities" : NULL;
}
