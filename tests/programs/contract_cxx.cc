/* C++'s operators, containers and exceptions on top of the allocator. */
#include <map>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

#include "tests/programs/kit/kit.h"

namespace
{

int destroyed;
volatile size_t huge = SIZE_MAX / 4;

class counted
{
    std::string text = std::string(CANARY_SIZE - 1, 'x');

  public:
    ~counted()
    {
        EXPECT(text.find_first_not_of('x') == std::string::npos);
        destroyed++;
    }
};

struct alignas(1024) aligned_counted : counted {
};

template <typename Action> bool throws_bad_alloc(Action action)
{
    try {
        action();
    } catch (const std::bad_alloc &) {
        return true;
    }
    return false;
}

void *sleep_holding_object(void *unused)
{
    const counted object;
    sleep(1000);
    return unused;
}

} // namespace

/* An array's pointer is past its count, so it is an interior pointer. */
CASE(new_and_delete, .adds_mode_off = true)
{
    auto *one = new counted, *many = new counted[MANY];
    auto *aligned = new aligned_counted, *many_aligned = new aligned_counted[MANY];
    EXPECT(reinterpret_cast<uintptr_t>(aligned) % alignof(aligned_counted) == 0);
    EXPECT(reinterpret_cast<uintptr_t>(many_aligned) % alignof(aligned_counted) == 0);
    churn();
    delete one;
    delete[] many;
    delete aligned;
    delete[] many_aligned;
    EXPECT(destroyed == 2 + 2 * MANY);
}

CASE(failed_new, ALLOCATOR_ONLY)
{
    EXPECT(throws_bad_alloc([] { return operator new(huge); }));
    EXPECT(throws_bad_alloc([] { return operator new(huge, std::align_val_t(PAGE)); }));
    EXPECT(!operator new(huge, std::nothrow));

    std::set_new_handler([] { std::set_new_handler(nullptr); });
    EXPECT(throws_bad_alloc([] { return operator new[](huge); }) && !std::get_new_handler());
}

CASE(containers, .adds_mode_off = true)
{
    enum { ENTRIES = 4096 };
    std::map<int, std::shared_ptr<std::string>> texts;
    for (int i = 0; i < ENTRIES; i++) {
        texts[i] = std::make_shared<std::string>(i % 200, 'a' + i % 26);
        if (i % (ENTRIES / CHURN_MB) == 0) churn_mb(1);
    }
    EXPECT(texts.size() == ENTRIES);
    for (const auto &[i, text] : texts) EXPECT(*text == std::string(i % 200, 'a' + i % 26));
}

CASE(exception_in_flight)
{
    struct churning_on_the_way_out {
        ~churning_on_the_way_out()
        {
            churn();
        }
    };
    const std::string message(60, 'x');
    try {
        const churning_on_the_way_out guard;
        throw std::runtime_error(message);
    } catch (const std::runtime_error &error) {
        EXPECT(error.what() == message);
    }
}

/* The unwinder has to find its way out of a sleep that stops have interrupted. */
CASE(cancellation_runs_destructors)
{
    const pthread_t thread = spawn_until_blocked(sleep_holding_object, nullptr);
    churn();
    EXPECT(!pthread_cancel(thread) && join(thread) == PTHREAD_CANCELED && destroyed == 1);
}
