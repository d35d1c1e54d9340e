#include "collectors/leaks/live/progress.h"

void (*progress_listener)(unsigned percent);
