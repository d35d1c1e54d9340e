/* The collectors that loop tests iterate over. One that is added here runs every case. */
#pragma once

static const char *const collector_names[] = {"mark-sweep",  "lazy",         "mostly-parallel",
                                              "incremental", "generational", "snapshot"};

enum { COLLECTOR_NAME_COUNT = sizeof collector_names / sizeof *collector_names };
