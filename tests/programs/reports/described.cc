// Leaks from functions of each kind that is named in a way of its own.
#include <cstdlib>
#include <cstring>

static void *volatile kept;

namespace shop
{
struct basket {
    __attribute__((always_inline)) static void fill(int size)
    {
        kept = malloc(size);
    }
};

extern "C" __attribute__((noinline)) void declared_name()
{
    basket::fill(11);
    kept = nullptr;
}
} // namespace shop

extern "C" void other() noexcept __attribute__((alias("declared_name")));

__attribute__((noinline)) static void cloned(int size, const char *)
{
    shop::basket::fill(size);
    kept = strdup("twelve bytes");
    kept = nullptr;
}

int main()
{
    shop::declared_name();
    cloned(12, "unused");
}
