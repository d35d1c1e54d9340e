#include "stackscan/linux/system.h"

_Atomic bool system_is_confined;
