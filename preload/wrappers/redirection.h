/* What is found in libc by those who look there first, and so would pass Houki by: a plug-in that
 * is loaded with RTLD_DEEPBIND, and dlsym with a library's handle.
 *
 * Houki changes the addresses in libc's table of symbols. Unlike a change to the plug-in, that is
 * in force for its constructors, for the libraries that it brings along, and for calls that are
 * bound late. It adds no frame, so malloc's caller is the plug-in. */
#pragma once

/* Call before a library is opened, with dlopen's flags. */
void redirection_before_opening(int flags);
