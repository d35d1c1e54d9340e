/* A library that stands in front of one of the functions that Houki wraps, and looks late. */
#include <dlfcn.h>
#include <unistd.h>

int close(int descriptor)
{
    typeof(close) *next = dlsym(RTLD_NEXT, "close");
    return next(descriptor);
}
