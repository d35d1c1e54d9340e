/* What grace.c and its suite agree on. */
#pragma once

enum { GRACE = 256 << 10 };
