/* Replaces only the basic operators, with ones that count and add a header. */
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wsized-deallocation"

namespace
{
constexpr char header[16] = "own header";
int created, destroyed;
} // namespace

void *operator new(size_t size)
{
    char *block = static_cast<char *>(malloc(sizeof header + size));
    if (!block) throw std::bad_alloc();
    created++;
    return static_cast<char *>(memcpy(block, header, sizeof header)) + sizeof header;
}

void operator delete(void *block) noexcept
{
    destroyed++;
    if (!block) return;
    char *start = static_cast<char *>(block) - sizeof header;
    if (memcmp(start, header, sizeof header) != 0) abort();
    free(start);
}

extern "C" void print_counts()
{
    printf("%d created, %d destroyed\n", created, destroyed);
}
