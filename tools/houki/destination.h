/* The files that the library will append to. Each function takes the variable that names one, and
 * does nothing if it is unset or says stderr. `name` is what %e stands for. */
#pragma once

/* So that children that start in another folder write to the same file. */
void destination_make_absolute(const char *variable);

/* Exits if it is one of the files in `needed`, a list that ends in NULL. */
void destination_protect(const char *variable, const char *name, const char *const *needed);

/* Empties or creates it. Anything but a regular file is left alone. */
void destination_start_fresh(const char *variable, const char *name);
