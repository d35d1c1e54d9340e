/* File names as the URIs that SARIF wants. */
#pragma once
#include <stdbool.h>

/* Relative if the file is inside the working folder, or else `file:`. The caller frees it. */
char *uri_for_path(const char *path);
bool uri_is_relative(const char *uri);

/* `file:`, and ending in a slash. The caller frees it. */
char *uri_of_working_folder(void);
