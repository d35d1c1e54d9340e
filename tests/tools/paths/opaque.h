/* A structure that its users' units only declare. */
#pragma once

struct opaque *opaque_holding(char *secret);
