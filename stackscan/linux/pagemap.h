/* The PAGEMAP_SCAN request of Linux 6.7, which older headers lack. */
#pragma once
#include <stdint.h>
#include <sys/ioctl.h>

enum {
    PAGEMAP_WRITTEN = 1 << 1,
    PAGEMAP_FILE = 1 << 2,
    PAGEMAP_PRESENT = 1 << 3,
    PAGEMAP_SWAPPED = 1 << 4,
    PAGEMAP_ZERO_PAGE = 1 << 5,
    PAGEMAP_GUARD = 1 << 8, /* since 6.14 */
};

enum { PAGEMAP_PROTECT_MATCHES = 1, PAGEMAP_CHECK_TRACKED = 2 };

struct pagemap_range {
    uint64_t start, end, categories;
};

struct pagemap_request {
    uint64_t size, flags;
    uint64_t start, end, walk_end;
    uint64_t ranges, range_count, most_pages;
    uint64_t inverted, all_of, any_of, returned;
};

#define PAGEMAP_REQUEST _IOWR('f', 16, struct pagemap_request)
