#include "stackscan/glibc/dynamic.h"
#include "tests/support/suite.h"

#include <stdbool.h>

static const uintptr_t link_addresses[] = {0, 0x400000, 0x7fffff000000, 0xffffffffff700000};

START_TEST(tables_are_found_wherever_a_module_was_linked)
{
    static struct {
        char names[256];
        Elf64_Dyn section[2];
    } module;
    uintptr_t linked = link_addresses[_i / 2], loaded = (uintptr_t)module.names;
    bool is_relocated = _i % 2;
    module.section[0] = (Elf64_Dyn){DT_STRTAB, {(is_relocated ? loaded : linked) + 16}};
    struct link_map map = {.l_addr = loaded - linked, .l_ld = module.section};
    ck_assert_ptr_eq(dynamic_address(&map, DT_STRTAB), module.names + 16);
    ck_assert_ptr_eq(dynamic_symbol_tables(&map).names, module.names + 16);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("dynamic");
    tcase_add_loop_test(suite_add_case(suite, "dynamic"),
                        tables_are_found_wherever_a_module_was_linked, 0,
                        2 * COUNT_OF(link_addresses));
    return suite;
}
