// Usage: shapes NAME. Four ways of allocating, none of which leaks. Each prints a checksum.
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <vector>

namespace
{

class Random
{
  public:
    explicit Random(uint64_t seed) : state(seed)
    {
    }

    uint64_t next()
    {
        state ^= state << 13;
        state ^= state >> 7;
        return state ^= state << 17;
    }

  private:
    uint64_t state;
};

std::atomic<uint64_t> checksum;

unsigned char *filled(void *block, int first_byte)
{
    if (!block) abort();
    return &(*static_cast<unsigned char *>(block) = first_byte);
}

void in_two_threads(void (*work)(Random))
{
    std::thread other(work, Random(2));
    work(Random(1));
    other.join();
}

// Blocks of one size are made and freed in batches.
void batches()
{
    static unsigned char *held[1000];
    uint64_t sum = 0;
    for (int round = 0; round < 200000; round++) {
        int count = 20 << round % 3 * 2;
        for (int i = 0; i < count; i++) held[i] = filled(malloc(16 << round % 5), i);
        for (int i = 0; i < count; i++) {
            sum += *held[i];
            free(held[i]);
        }
    }
    checksum += sum;
}

// Returns the first byte of the block that was there.
unsigned replace(unsigned char *&entry, size_t size, int first_byte)
{
    unsigned old = entry ? *entry : 0;
    delete[] entry;
    entry = filled(new unsigned char[size], first_byte);
    return old;
}

// A table whose entries are replaced at random, some far more often. Most blocks are small.
void table()
{
    std::vector<unsigned char *> held(200000);
    Random random(1);
    uint64_t sum = 0;
    for (int i = 0; i < 30000000; i++) {
        uint64_t bits = random.next();
        size_t size = 1 + (bits >> 12) % (16 << __builtin_ctzll(bits | 64));
        sum += replace(held[(bits >> 32) % (held.size() >> (bits >> 8) % 10)], size, i);
    }
    checksum += sum;
    for (unsigned char *entry : held) delete[] entry;
}

// Each thread replaces entries for a while, then leaves its table to a new thread.
void hand_down(Random random)
{
    enum { ENTRIES = 5000 };
    std::vector<unsigned char *> held(ENTRIES);
    auto generation = [&] {
        uint64_t sum = 0;
        for (int i = 0; i < 500000; i++) {
            unsigned char *&entry = held[random.next() % ENTRIES];
            sum += replace(entry, 8 + random.next() % 1000, i);
        }
        checksum += sum;
    };
    for (int i = 0; i < 60; i++) std::thread(generation).join();
    for (unsigned char *entry : held) delete[] entry;
}

// Buffers of up to 16 KB, of which a quarter are freed by whichever thread comes next.
void pass_buffers(Random random)
{
    enum { ENTRIES = 1000, PASSED = 512 };
    static std::atomic<unsigned char *> passed[PASSED];
    std::vector<unsigned char *> held(ENTRIES);
    for (int i = 0; i < 10000000; i++) {
        unsigned char *&entry = held[random.next() % ENTRIES];
        free(i % 4 ? entry : passed[random.next() % PASSED].exchange(entry));
        entry = filled(malloc(8 + random.next() % 16000), 1);
    }
    for (unsigned char *entry : held) {
        checksum += entry ? *entry : 0;
        free(entry);
    }
}

const struct {
    const char *name;
    void (*run)();
} shapes[] = {
    {"batches", batches},
    {"table", table},
    {"heirs", [] { in_two_threads(hand_down); }},
    {"buffers", [] { in_two_threads(pass_buffers); }},
};

} // namespace

int main(int count, char **arguments)
{
    for (const auto &shape : shapes) {
        if (count != 2 || strcmp(arguments[1], shape.name) != 0) continue;
        shape.run();
        printf("%lu\n", checksum.load());
        return 0;
    }
    fputs("usage: shapes batches|table|heirs|buffers\n", stderr);
    return 2;
}
