/* Opens a page in Chromium. */
#pragma once
#include "tests/tools/checks.h"

#include <string.h>

/* The page's markup once its scripts and their timers have run, up to the first script. */
static inline char *page_as_shown(const char *page, const char *fragment)
{
    struct outcome shown =
        RUN("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            geteuid() ? "--headless" : "--no-sandbox",
            string_format("--user-data-dir=%s", scratch_folder()), "--virtual-time-budget=5000",
            "--dump-dom", string_format("file://%s%s", page, fragment));
    assert_status(shown, 0);
    *strstr(shown.output, "<script") = '\0';
    return shown.output;
}
