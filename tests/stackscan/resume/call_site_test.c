#include "stackscan/resume/call_site_x86_64.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>

#define CODE(bytes) bytes, sizeof(bytes) - 1

static const greg_t registers[NGREG] = {
    [REG_RBX] = 7, [REG_R8] = 202, [REG_R13] = 35, [REG_RBP] = 9};

static const struct {
    const char *code;
    size_t length;
    long number;
} sites[] = {
    {CODE("\x90\xb8\xe6\0\0\0"), 230},                   /* mov $230,%eax */
    {CODE("\x90\x48\xc7\xc0\x07\0\0\0"), 7},             /* mov $7,%rax */
    {CODE("\x90\x31\xc0"), 0},                           /* xor %eax,%eax */
    {CODE("\x90\x89\xd8"), 7},                           /* mov %ebx,%eax */
    {CODE("\x90\x44\x89\xe8"), 35},                      /* mov %r13d,%eax */
    {CODE("\x90\xb8\x0e\x01\0\0\x8b\x7c\x24\x1c"), 270}, /* then mov 0x1c(%rsp),%edi */
    {CODE("\x90\xb8\x2d\0\0\0\x41\xb8\x08\0\0\0"), 45},  /* then mov $8,%r8d */
    {CODE("\x90\xb8\x2d\0\0\0\x45\x31\xc0"), 45},        /* then xor %r8d,%r8d */
    {CODE("\x90\x44\x89\xc0\x4d\x89\xc8"), -1},          /* from r8, which is then overwritten */
    {CODE("\x90\x48\x89\xf8\x48\x89\xf7"), -1},          /* from rdi, likewise: syscall(2) */
    {CODE("\x90\xb8\x07\0\0\0\x8b\x03"), -1},            /* then mov (%rbx),%eax */
    {CODE("\x90\xb8\x07\0\0\0\xeb\x00"), -1},            /* then a jump */
    {CODE("\x90\x89\xc8"), -1},                          /* from ecx, which the call destroys */
};

START_TEST(reads_the_number_or_gives_up)
{
    ck_assert_int_eq(call_site_decode((const uint8_t *)sites[_i].code, sites[_i].length, registers),
                     sites[_i].number);
}
END_TEST

/* Whatever comes before, the answer is the right one or none. */
START_TEST(earlier_bytes_never_mislead)
{
    struct random random = {4};
    int answered = 0;
    for (int round = 0; round < 20000; round++) {
        uint8_t code[64];
        for (size_t i = 0; i < sizeof code; i++) code[i] = (uint8_t)random_next(&random);
        int site = round % 8;
        memcpy(code + sizeof code - sites[site].length + 1, sites[site].code + 1,
               sites[site].length - 1);
        if ((code[sizeof code - sites[site].length] & 0xf0) == 0x40)
            continue; /* another instruction */
        long number = call_site_decode(code, sizeof code, registers);
        ck_assert(number == sites[site].number || number == -1);
        answered += number != -1;
    }
    ck_assert_int_gt(answered, 18000);
}
END_TEST

static void compare_with_copy(int number, siginfo_t *info, void *argument)
{
    (void)number, (void)info;
    static _Alignas(64) char stack[64 << 10];
    const ucontext_t *context = argument;
    uintptr_t top = (uintptr_t)stack + sizeof stack;
    const ucontext_t *copy = call_site_copy_for_clone(context, top);
    size_t size = machine_vector_state_size(context), closing_word = size > 512 ? 4 : 0;
    ck_assert_mem_eq(copy->uc_mcontext.fpregs, context->uc_mcontext.fpregs, size + closing_word);
    ck_assert_uint_eq(machine_stack_pointer(copy), top);
    ck_assert_uint_eq(machine_program_counter(copy), machine_program_counter(context));
    ck_assert_uint_lt(top - (uintptr_t)copy, call_site_room_for_clone(context));
}

START_TEST(a_new_threads_context_has_all_the_vector_state)
{
    sigaction(SIGUSR1,
              &(struct sigaction){.sa_sigaction = compare_with_copy, .sa_flags = SA_SIGINFO}, NULL);
    ck_assert_int_eq(raise(SIGUSR1), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("call_site");
    TCase *all = suite_add_case(suite, "call_site");
    tcase_add_loop_test(all, reads_the_number_or_gives_up, 0, COUNT_OF(sites));
    tcase_add_test(all, earlier_bytes_never_mislead);
    tcase_add_test(suite_add_case(suite, "clone"), a_new_threads_context_has_all_the_vector_state);
    return suite;
}
