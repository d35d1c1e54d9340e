/* What Houki needs from an x86-64 processor: system calls, registers and stack switching.
 * Everything here is safe in a signal handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

enum {
    MACHINE_CACHE_LINE = 64,
    MACHINE_PAGE = 4096,
    MACHINE_HUGE_PAGE = 2 << 20,
    MACHINE_RED_ZONE = 128,          /* bytes below the stack pointer that a function may use */
    MACHINE_REGISTERS = REG_RSP + 1, /* the general registers lead a context's array */
    MACHINE_CALL_ARGUMENTS = 6,
};

/* The number travels through rbx so that call_site_number() can read it back. */
static inline long machine_system_call(long number, long a, long b, long c, long d, long e, long f)
{
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    long result;
    __asm__ volatile("mov %%ebx, %%eax; syscall"
                     : "=&a"(result)
                     : "b"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

static inline uintptr_t machine_thread_pointer(void)
{
    uintptr_t pointer;
    __asm__("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

/* glibc's descriptor begins with a pointer to itself, and has another as its third word. */
static inline bool machine_has_libcs_thread_pointer(void)
{
    uintptr_t third;
    __asm__("mov %%fs:16, %0" : "=r"(third));
    return third && third == machine_thread_pointer();
}

static inline void machine_relax(void)
{
    __builtin_ia32_pause();
}

static inline uintptr_t machine_stack_pointer(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_RSP];
}

static inline uintptr_t machine_program_counter(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_RIP];
}

/* A context without vector state was not made by a signal, but recorded during a call. */
static inline bool machine_was_interrupted(const ucontext_t *context)
{
    return context->uc_mcontext.fpregs;
}

/* For the context of a SIGSEGV. */
static inline bool machine_fault_is_write(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_ERR] & 2;
}

/* Bytes of vector and floating-point state at context->uc_mcontext.fpregs. */
static inline size_t machine_vector_state_size(const ucontext_t *context)
{
    enum { LEGACY_SIZE = 512, MAGIC = 116, SIZE = 120, EXTENDED = 0x46505853 };
    const uint32_t *words = (const uint32_t *)context->uc_mcontext.fpregs;
    if (!words) return 0;
    return words[MAGIC] == EXTENDED ? words[SIZE] : LEGACY_SIZE;
}

/* Sets bit `index` % 64 of a value, and returns whether it was set already. */
static inline bool machine_test_and_set(uint64_t *value,
                                        size_t index) /* NOLINT(readability-non-const-parameter) */
{
    bool was_set;
    __asm__("bts %2, %0" : "+r"(*value), "=@ccc"(was_set) : "r"(index));
    return was_set;
}

/* Comparisons with a relaxed load, for which compilers would spend an instruction of its own. */
static inline bool machine_is_below(uint64_t value, const _Atomic uint64_t *limit)
{
    bool is_below;
    __asm__ volatile("cmp %2, %1" : "=@ccb"(is_below) : "r"(value), "m"(*limit));
    return is_below;
}

static inline bool machine_is_above(uint64_t value, const _Atomic uint64_t *limit)
{
    bool is_above;
    __asm__ volatile("cmp %2, %1" : "=@cca"(is_above) : "r"(value), "m"(*limit));
    return is_above;
}

static inline bool machine_is_equal(uint64_t value, const _Atomic uint64_t *other)
{
    bool is_equal;
    __asm__ volatile("cmp %2, %1" : "=@cce"(is_equal) : "r"(value), "m"(*other));
    return is_equal;
}

/* Returns the product's high half. With __int128, gcc passes the halves through the stack. */
static inline uint64_t machine_multiply(uint64_t value, const uint64_t *factor, uint64_t *low)
{
    uint64_t high;
    __asm__("mulq %2" : "+a"(value), "=d"(high) : "m"(*factor) : "cc");
    *low = value;
    return high;
}

/* In one instruction, so that no signal handler comes between; but another thread can. */
static inline void machine_set_bits(uint64_t *word,
                                    uint64_t bits) /* NOLINT(readability-non-const-parameter) */
{
    __asm__ volatile("or %1, %0" : "+m"(*word) : "r"(bits) : "cc");
}

/* Zeroes a multiple of 16 bytes, above 0, without a call. */
static inline void machine_zero(void *start, size_t size)
{
    enum { WORTH_A_STRING_INSTRUCTION = 512 };
    if (size > WORTH_A_STRING_INSTRUCTION)
        __asm__ volatile("rep stosb" : "+D"(start), "+c"(size) : "a"(0) : "memory");
    else
        __asm__ volatile("pxor %%xmm0, %%xmm0\n"
                         "movups %%xmm0, (%1)\n"
                         "1: movups %%xmm0, -16(%1, %0)\n"
                         "sub $16, %0\n"
                         "cmp $16, %0\n"
                         "jg 1b"
                         : "+r"(size)
                         : "r"(start)
                         : "xmm0", "memory", "cc");
}

/* Records the registers that survive a call, as they will be when this one has returned. */
void machine_record_registers(ucontext_t *caller);

/* Zeroes the dead stack and the scratch registers that the last few calls used, and returns its
 * argument. Jump to it, so that no copy of that is left either. */
void *machine_scrub(void *result);
void *machine_scrub_registers(void *result);

/* Zeroes the vector registers, none of which survive a call. */
void machine_clear_vectors(void);

/* Records its caller likewise, then runs `work` on another stack. */
void machine_call_on_stack(void *argument, void (*work)(void *), void *top, ucontext_t *caller);

/* clone(2) whose child runs `work` on the given stack and exits. Returns its id or -errno. */
long machine_clone(unsigned long flags, void *top, void (*work)(void *), void *argument);

/* sigaltstack, even for a thread that is on its alternate stack. Block every signal first. */
void machine_force_alternate_stack(const stack_t *stack);

/* A signal restorer that only returns. */
void machine_signal_return(void);

/* Protection keys can deny this thread memory that the page tables allow. Opening lifts them all
 * and returns the rights to put back. */
uint32_t machine_open_protection_keys(void);
void machine_restore_protection_keys(uint32_t rights);

bool machine_has_avx2(void);
bool machine_has_avx512(void);
