/* Tracks writes with userfaultfd's asynchronous write protection (Linux 6.7). The kernel resolves
 * each fault by itself, its own writes included, and PAGEMAP_SCAN reads and renews the protection.
 *
 * It needs two descriptors while armed. They are kept high, out of the program's way, and checked
 * before use, since the program may close them. That drops the registration silently, which the
 * scan is asked to notice. */
#include "collectors/dirty/tracker.h"

#include "stackscan/linux/pagemap.h"
#include "stackscan/linux/system.h"

#include <linux/userfaultfd.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum { USER_MODE_ONLY = 1, FEATURE_UNPOPULATED = 1 << 13, FEATURE_ASYNCHRONOUS = 1 << 15 };

struct held_file {
    int descriptor; /* 0 for none */
    ino_t inode;
    dev_t device;
};

static struct held_file faults, pagemap;
static size_t registered_size;
static bool is_working;

static bool hold(struct held_file *held, long descriptor)
{
    enum { HIGH = 1000, SPARE = 16 };
    struct rlimit limit = {0};
    struct stat file = {0};
    if (descriptor < 0) return false;
    system_call(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
    long lowest = limit.rlim_cur > HIGH + SPARE ? HIGH : (long)limit.rlim_cur - SPARE;
    long copy =
        system_call(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, lowest > SPARE ? lowest : SPARE);
    system_close((int)descriptor);
    if (copy < 0 || system_call(SYS_fstat, copy, &file)) return false;
    *held = (struct held_file){(int)copy, file.st_ino, file.st_dev};
    return true;
}

static bool is_held(const struct held_file *held)
{
    struct stat file = {0};
    return held->descriptor && !system_call(SYS_fstat, held->descriptor, &file) &&
           file.st_ino == held->inode && file.st_dev == held->device;
}

static void close_files(void)
{
    if (is_held(&faults)) system_close(faults.descriptor);
    if (is_held(&pagemap)) system_close(pagemap.descriptor);
    faults = pagemap = (struct held_file){0};
    registered_size = 0;
    is_working = false;
}

static bool open_files(void)
{
    struct uffdio_api api = {.api = UFFD_API,
                             .features = FEATURE_ASYNCHRONOUS | FEATURE_UNPOPULATED};
    is_working = hold(&faults, system_call(SYS_userfaultfd, O_CLOEXEC | USER_MODE_ONLY)) &&
                 !system_call(SYS_ioctl, faults.descriptor, UFFDIO_API, &api) &&
                 hold(&pagemap, system_open_to_read("/proc/thread-self/pagemap"));
    if (!is_working) close_files();
    return is_working;
}

static bool register_range(uintptr_t start, size_t size)
{
    struct uffdio_register request = {{start, size}, UFFDIO_REGISTER_MODE_WP, 0};
    return !system_call(SYS_ioctl, faults.descriptor, UFFDIO_REGISTER, &request);
}

/* Pages that are not there are left alone, and count as written once they are. */
static bool scan(uintptr_t start, uintptr_t end, bool watches, page_visitor *visit, void *context)
{
    while (start < end) {
        struct pagemap_range ranges[128] = {0};
        struct pagemap_request request = {
            .size = sizeof request,
            .flags = PAGEMAP_CHECK_TRACKED | (watches ? PAGEMAP_PROTECT_MATCHES : 0),
            .start = start,
            .end = end,
            .ranges = (uintptr_t)ranges,
            .range_count = sizeof ranges / sizeof *ranges,
            .all_of = PAGEMAP_WRITTEN,
            .any_of = PAGEMAP_PRESENT | PAGEMAP_SWAPPED,
        };
        long found = system_call(SYS_ioctl, pagemap.descriptor, PAGEMAP_REQUEST, &request);
        if (found < 0 || request.walk_end <= start) return false;
        for (long i = 0; visit && i < found; i++) visit(ranges[i].start, ranges[i].end, context);
        start = request.walk_end;
    }
    return true;
}

static void add_up(uintptr_t start, uintptr_t end, void *sum)
{
    *(uintptr_t *)sum += start + end;
}

static bool is_available(void)
{
    enum { SIZE = 2 * MACHINE_PAGE };
    long start = system_call(SYS_mmap, NULL, SIZE, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1);
    if (system_failed(start)) return false;
    uintptr_t second = start + MACHINE_PAGE, end = start + SIZE, sum = 0;
    bool works = open_files() && register_range(start, SIZE) && scan(start, end, true, NULL, NULL);
    *(volatile char *)second = 1;
    works = works && scan(start, end, false, add_up, &sum) && sum == second + end;
    close_files();
    system_call(SYS_munmap, start, SIZE);
    return works;
}

static bool arm(const struct world *world)
{
    (void)world;
    return open_files();
}

static void disarm(const struct world *world)
{
    (void)world;
    close_files();
}

static uintptr_t address_of(uint32_t unit)
{
    return (uintptr_t)heap.base + (size_t)unit * UNIT;
}

static void take_written(struct unit_run run, bool watches, page_visitor *visit, void *context)
{
    size_t extent = heap_extent();
    if (is_working && extent > registered_size) {
        is_working = is_held(&faults) && register_range((uintptr_t)heap.base + registered_size,
                                                        extent - registered_size);
        registered_size = extent;
    }
    is_working = is_working && scan(address_of(run.first), address_of(run.first + run.count),
                                    watches, visit, context);
}

static void unwatch(struct unit_run run)
{
    uintptr_t start = address_of(run.first), end = address_of(run.first + run.count);
    if (end > (uintptr_t)heap.base + registered_size) end = (uintptr_t)heap.base + registered_size;
    struct uffdio_writeprotect request = {{start, end - start}, 0};
    if (start < end && is_held(&faults))
        system_call(SYS_ioctl, faults.descriptor, UFFDIO_WRITEPROTECT, &request);
}

static bool is_trusted(void)
{
    return is_working && is_held(&faults) && is_held(&pagemap);
}

const struct tracker uffd_tracker = {
    "uffd",
    false,
    is_available,
    arm,
    disarm,
    take_written,
    unwatch,
    is_trusted,
    .give_up = close_files,
    .after_fork_in_child = close_files,
};
