#include <stdexcept>

namespace shop
{
struct Basket {
    __attribute__((noinline)) static void fill(int count)
    {
        static int *volatile kept;
        kept = new int[count];
        kept = kept ? nullptr : kept;
        throw std::runtime_error("full");
    }
};
} // namespace shop

extern "C" int throw_and_catch()
{
    try {
        shop::Basket::fill(25);
    } catch (const std::runtime_error &) {
        return 1;
    }
    return 0;
}
