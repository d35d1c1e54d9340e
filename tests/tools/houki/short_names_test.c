#include "tools/houki/report/short_names.h"

#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

#define STRING "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >"
#define VECTOR "std::vector<double, std::allocator<double> >"

static const char *const names[][2] = {
    {"parse", "parse"},
    {"shop::name[abi:cxx11](" STRING " const&) const", "shop::name(std::string const&) const"},
    {VECTOR "* shop::build<int>(int)", "shop::build<int>(int)"},
    {"unsigned long shop::Cache<" VECTOR ">::put<int>(" VECTOR ")",
     "shop::Cache<...>::put<int>(...)"},
    {"bool shop::operator< <int>(int)", "shop::operator< <int>(int)"},
    {"shop::Box<" VECTOR ">::operator->()", "shop::Box<...>::operator->()"},
    {"shop::Box::operator unsigned long() const", "shop::Box::operator unsigned long() const"},
    {"void (anonymous namespace)::run<int>()", "(anonymous namespace)::run<int>()"},
    {"decltype (f(1)) shop::call<int>(int)", "shop::call<int>(int)"},
    {"f() const::{lambda(int)#1}::operator()(int) const",
     "f() const::{lambda(int)#1}::operator()(int) const"},
    {"<app::Doc<alloc::vec::Vec<u8, alloc::alloc::Global>> as core::clone::Clone>::clone",
     "<app::Doc<...> as core::clone::Clone>::clone"},
    {"app::call::<fn(u8) -> u8>", "app::call::<fn(u8) -> u8>"},
    {"odd::name<" VECTOR, "odd::name<" VECTOR},
};

START_TEST(names_keep_what_tells_them_apart)
{
    ck_assert_str_eq(name_shortened(names[_i][0]), names[_i][1]);
}
END_TEST

START_TEST(no_name_grows)
{
    static const char *const parts[] = {"<",  ">", "(",        ")",    "::",  " ",
                                        "->", "a", "operator", STRING, VECTOR};
    struct random random = {21};
    for (int round = 0; round < 20000; round++) {
        char name[12 * sizeof STRING] = "", *end = name;
        for (size_t count = random_below(&random, 12); count--;)
            end = stpcpy(end, parts[random_below(&random, COUNT_OF(parts))]);
        char *shorter = name_shortened(name);
        const char *proper = name_after_return_type(name);
        if (strlen(shorter) > strlen(name) || proper < name || proper > end)
            ck_abort_msg("%s became %s", name, shorter);
        free(shorter);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("short_names");
    TCase *all = suite_add_case(suite, "short_names");
    tcase_add_loop_test(all, names_keep_what_tells_them_apart, 0, COUNT_OF(names));
    tcase_add_test(all, no_name_grows);
    return suite;
}
