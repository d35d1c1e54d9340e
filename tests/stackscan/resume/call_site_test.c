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

Suite *test_suite(void)
{
    Suite *suite = suite_create("call_site");
    TCase *all = suite_add_case(suite, "call_site");
    tcase_add_loop_test(all, reads_the_number_or_gives_up, 0, COUNT_OF(sites));
    tcase_add_test(all, earlier_bytes_never_mislead);
    return suite;
}
