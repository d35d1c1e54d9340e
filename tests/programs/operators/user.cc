/* Uses of the operators, for host.c to call. Each prints what a program can see of them. */
#include <cstdint>
#include <cstdio>
#include <new>
#include <string>

#define USE extern "C" void

void *volatile handed_over;

namespace
{

constexpr std::align_val_t wide{1 << 16};
volatile size_t huge = SIZE_MAX / 4;
int handler_calls;

void *aligned(void *block)
{
    if (reinterpret_cast<uintptr_t>(block) % static_cast<size_t>(wide)) puts("misaligned");
    return block;
}

void *create(int form, size_t size)
{
    switch (form) {
    case 0: return operator new(size);
    case 1: return operator new(size, std::nothrow);
    case 2: return operator new[](size);
    case 3: return operator new[](size, std::nothrow);
    case 4: return aligned(operator new(size, wide));
    case 5: return aligned(operator new(size, wide, std::nothrow));
    case 6: return aligned(operator new[](size, wide));
    default: return aligned(operator new[](size, wide, std::nothrow));
    }
}

constexpr int forms = 8;

void give_up_at_third_call()
{
    if (++handler_calls == 3) std::set_new_handler(nullptr);
}

struct own_failure : std::bad_alloc {
};

void throw_own_failure()
{
    handler_calls++;
    throw own_failure();
}

const char *outcome_of_failure(int form)
{
    try {
        return create(form, huge) ? "block" : "null";
    } catch (const own_failure &) {
        return "own";
    } catch (const std::bad_alloc &) {
        return "bad_alloc";
    }
}

} // namespace

USE lose_each_form()
{
    for (int form = 0; form < forms; form++) handed_over = create(form, 100 + form);
    handed_over = nullptr;
}

USE delete_each_form()
{
    operator delete(nullptr);
    operator delete(create(0, 8));
    operator delete(create(0, 8), 8);
    operator delete(create(1, 8), std::nothrow);
    operator delete[](create(2, 8));
    operator delete[](create(2, 8), 8);
    operator delete[](create(3, 8), std::nothrow);
    operator delete(create(4, 8), wide);
    operator delete(create(4, 8), 8, wide);
    operator delete(create(5, 8), wide, std::nothrow);
    operator delete[](create(6, 8), wide);
    operator delete[](create(6, 8), 8, wide);
    operator delete[](create(7, 8), wide, std::nothrow);
    puts(std::string(40, 'x').append(100, 'y').substr(38, 4).c_str());
}

USE fail_each_form()
{
    for (const std::new_handler handler :
         {std::new_handler(), give_up_at_third_call, throw_own_failure})
        for (int form = 0; form < forms; form++) {
            handler_calls = 0;
            std::set_new_handler(handler);
            const char *outcome = outcome_of_failure(form);
            printf("%s after %d\n", outcome, handler_calls);
        }
}

USE hand_over()
{
    operator delete(handed_over);
    handed_over = operator new(24);
}
