/* Puts an ELF file together from what a module has in memory, for when its own cannot be had. The
 * result has no sections, but it has the build id and the dynamic symbols. Only the kernel reads
 * the module, so it does no harm if another thread unloads it meanwhile. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* `start` is where the ELF header is. The descriptor's file is empty, and can also be read. */
bool module_image_write(uintptr_t start, uintptr_t bias, int descriptor);
