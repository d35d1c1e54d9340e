/* Which addresses keep a block, and which blocks keep others. */
#include "tests/programs/kit/kit.h"

/* The control for every other case: churn does destroy canaries that nothing visibly points to. */
CASE(hidden_pointers_keep_nothing, .needs_houki = true)
{
    static volatile uintptr_t hidden[MANY];
    int survivors = 0;
    for (int i = 0; i < MANY; i++) hidden[i] = ~(uintptr_t)canary();
    churn();
    for (int i = 0; i < MANY; i++) survivors += is_intact((void *)~hidden[i]);
    EXPECT(survivors < MANY / 10);
}

static void hold_at_offsets(size_t (*size_of)(int), size_t (*offset_in)(size_t size))
{
    static char *volatile pointers[MANY];
    for (int i = 0; i < MANY; i++)
        pointers[i] = (char *)canary_of(size_of(i)) + offset_in(size_of(i));
    churn();
    for (int i = 0; i < MANY; i++) {
        EXPECT(is_filled(pointers[i] - offset_in(size_of(i)), CANARY_BYTE, size_of(i)));
        /* This aborts if the block was reclaimed but not yet overwritten. */
        EXPECT(realloc(pointers[i] - offset_in(size_of(i)), 1));
    }
}

static size_t small_size(int index)
{
    return 16 * (index + 1);
}

/* Powers of two fill slots and pages exactly. */
static size_t exact_size(int index)
{
    return index < 40 ? (size_t)1 << index % 20 : 64;
}

static size_t end_of(size_t size)
{
    return size;
}

static size_t inside_of(size_t size)
{
    return size - size / 3 - 1;
}

CASE(end_pointers)
{
    hold_at_offsets(small_size, end_of);
}

CASE(end_pointers_of_exact_sizes)
{
    hold_at_offsets(exact_size, end_of);
}

CASE(interior_pointers)
{
    hold_at_offsets(small_size, inside_of);
}

CASE(interior_pointers_of_exact_sizes)
{
    hold_at_offsets(exact_size, inside_of);
}

CASE(last_words_of_large_block)
{
    char *block = malloc(MB);
    EXPECT(block);
    canaries_hold_in((void **)(block + MB) - MANY);
}

CASE(fallback_block)
{
    static volatile uintptr_t hidden;
    hidden = ~(uintptr_t)fallback_block_of(PAGE);
    EXPECT(~hidden);
    canaries_fill((void **)~hidden);
    churn();
    canaries_verify((void **)~hidden);
}

CASE(guard_page_in_block)
{
    char *block = aligned_alloc(PAGE, 3 * PAGE);
    EXPECT(block && !mprotect(block + PAGE, PAGE, PROT_NONE));
    canaries_hold_in((void **)(block + 2 * PAGE));
    EXPECT(!mprotect(block + PAGE, PAGE, PROT_READ | PROT_WRITE));
    free(block);
}

CASE(protected_page_in_block)
{
    void **block = aligned_alloc(PAGE, 3 * PAGE);
    EXPECT(block);
    canaries_fill(block);
    EXPECT(!mprotect(block, PAGE, PROT_NONE));
    churn();
    EXPECT(!mprotect(block, PAGE, PROT_READ));
    canaries_verify(block);
}

static NOINLINE void *guarded_block(void)
{
    char *block = aligned_alloc(PAGE, MB);
    EXPECT(block && !mprotect(block + PAGE, PAGE, PROT_NONE));
    return block;
}

/* Coroutine libraries get away with this because glibc unmaps a large block. */
CASE(block_freed_with_its_guard_page)
{
    free(guarded_block());
    churn_blocks_of(MB);
    churn();
}

CASE(block_lost_with_its_guard_page)
{
    for (int i = 0; i < 4; i++) guarded_block();
    churn_blocks_of(MB);
    churn();
}

/* The cycles are all the garbage there is, so the statistics show what became of them. */
CASE(lost_cycles_are_reclaimed)
{
    for (size_t total = 0; total < CHURN_MB * MB; total += 2 * 256) {
        void **first = malloc(256), **second = malloc(256);
        EXPECT(first && second);
        *first = second;
        *second = first;
    }
}

/* Marking this pushes every element at once. */
CASE(wide_array)
{
    enum { WIDTH = 50000 };
    void ***array = malloc(WIDTH * sizeof *array);
    EXPECT(array);
    for (int i = 0; i < WIDTH; i++) {
        array[i] = malloc(sizeof **array);
        EXPECT(array[i]);
        *array[i] = canary();
    }
    churn_mb(2 * CHURN_MB);
    for (int i = 0; i < WIDTH; i++) EXPECT(is_intact(*array[i]));
}

/* The list takes 305 MB, and the churn is long enough for a whole collection of all of it. */
CASE(long_list, .skips_ignore_free = true, .settings = "HOUKI_MIN_HEAP=48M HOUKI_GROWTH=0")
{
    enum { LENGTH = 20 * 1000 * 1000 };
    void **head = NULL;
    for (int i = 0; i < LENGTH; i++) {
        void **node = malloc(sizeof *node);
        EXPECT(node);
        *node = head;
        head = node;
    }
    churn_mb(4 * CHURN_MB);
    int length = 0;
    for (; head; head = *head) length++;
    EXPECT(length == LENGTH);
}

static NOINLINE void count_from_one(char *volatile *bases)
{
    for (int i = 0; i < MANY; i++)
        bases[i] = (char *)((uintptr_t)canary() - sizeof(double)), canary();
}

static void (*meanwhile)(void) = churn;

static void *use_arrays_from_one(void *unused)
{
    char *volatile bases[MANY];
    count_from_one(bases);
    meanwhile();
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(bases[i] + sizeof(double)));
    return unused;
}

CASE(arrays_that_count_from_one)
{
    use_arrays_from_one(NULL);
}

static void churn_elsewhere(void)
{
    call_on_stack((char *)map(MB, MAP_PRIVATE | MAP_GROWSDOWN) + MB, churn);
}

CASE(arrays_that_count_from_one_on_a_stack_that_was_left, .skips_ignore_free = true)
{
    meanwhile = churn_elsewhere;
    use_arrays_from_one(NULL);
    join(spawn(use_arrays_from_one, NULL));
}

static void run_coroutine(void)
{
    use_arrays_from_one(NULL);
}

CASE(arrays_that_count_from_one_on_a_coroutine, .skips_ignore_free = true)
{
    char *stack = malloc(MB);
    call_on_stack(stack + MB, run_coroutine);
}

CASE(arrays_that_count_from_one_on_a_stack_from_malloc, .skips_ignore_free = true)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, aligned_alloc(PAGE, MB), MB);
    EXPECT(!pthread_create(&thread, &attributes, use_arrays_from_one, NULL));
    join(thread);
}
