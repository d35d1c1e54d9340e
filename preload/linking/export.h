/* Marks a definition as visible to the program. It must also be listed in exports.map. */
#pragma once

#define EXPORT __attribute__((visibility("default")))
