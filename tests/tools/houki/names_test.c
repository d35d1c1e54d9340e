/* From the linker's names to the programmer's. */
#include "tests/support/random.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"
#include "tools/houki/report/symbols/names.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *symbol, *name;
} examples[] = {
    {"realpath@@GLIBC_2.3", "realpath"},
    {"__GI___libc_open.part.0.cold", "__libc_open"},
    {"_ZL2clii.constprop.0.isra.0", "cl(int, int)"},
    {"sum.avx2.0", "sum"},
    {"_Z3sumv.arch_haswell", "sum()"},
    {"main.sseHandler", "main.sseHandler"},
    {"__grid_tools_MOD_make_grid", "grid_tools::make_grid"},
    {"_Reset", "_Reset"},
    {"_ZN5store17handle_connectionEv", "store::handle_connection()"},
    {"_ZN1m4main17h4009bc0cd8b193aaE", "m::main"},
    {"_ZN1m4main17h4009bc0cd8b193aaE.llvm.1234", "m::main"},
    {"_ZN35_$LT$m..cold..A$u20$as$u20$m..L$GT$4leak17h4009bc0cd8b193aaE",
     "<m::cold::A as m::L>::leak"},
    {"_ZN1m33Gr$uf6$$u7b92$$LT$m..T$C$_$GT$abc4make17ha2a6f57d61118640E",
     "m::Grö箒<m::T,_>abc::make"},
    {"_RNvCskK7mfDs1mzF_1m4main", "m::main"},
    {"_RNvCskK7mfDs1mzF_1m4main.llvm.99", "m::main"},
    {"_RNvXCskK7mfDs1mzF_1mINtNtB2_4coldu9Gre_6ka8imKj7_ENtB2_1L4leakB2_",
     "<m::cold::Größe<u32, 7> as m::L>::leak"},
    {"_RNCINvNtCsjrHSEGnQ3l9_3std2rt10lang_startuE0CskK7mfDs1mzF_1m",
     "std::rt::lang_start::<()>::{closure#0}"},
};

START_TEST(names_read_as_in_the_source)
{
    ck_assert_str_eq(name_for_people(examples[_i].symbol), examples[_i].name);
}
END_TEST

static char *repeated(const char *start, const char *part, size_t count, const char *end)
{
    char *text = malloc(strlen(start) + count * strlen(part) + strlen(end) + 1);
    char *at = stpcpy(text, start);
    while (count--) at = stpcpy(at, part);
    stpcpy(at, end);
    return text;
}

/* Each parameter is a pair of the one before. */
static char *doubling_cxx_name(void)
{
    char *name = string_format("_Z1f1pIiiE");
    for (const char *digit = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"; *digit; digit++)
        name = string_format("%sS_IS%c_S%c_E", name, *digit, *digit);
    return name;
}

START_TEST(names_past_the_limits_stay_mangled)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    const char *symbols[] = {
        doubling_cxx_name(),
        repeated("_Z1f", "P", 1000000, "i"),
        repeated("_RINvC1a1f", "R", 50000, "uE"),
        repeated("_R", "Nv", 20000, "C1a"),
        "_RNvB_1a",                          /* refers to itself */
        "_RINvC1a1fFGzzzzzzzzzz_EuE",        /* prints 10^17 lifetimes */
        "_RNvC1a1fINvC1a1gFGzzzzzzzzzz_EuE", /* counts them in a part that is not printed */
    };
    for (int i = 0; i < COUNT_OF(symbols); i++)
        ck_assert_msg(!strcmp(name_for_people(symbols[i]), symbols[i]), "name %d changed", i);
    ck_assert_str_eq(name_for_people("_Z1fv"), "f()");
}
END_TEST

START_TEST(damaged_names_give_bounded_text)
{
    static const char letters[] = "_0123456789$.BCEFGIKLMNRSTXYabhuvz";
    struct random random = {16};
    for (int i = 0; i < 20000; i++) {
        char *symbol = strdup(examples[random_below(&random, COUNT_OF(examples))].symbol);
        for (uint64_t changes = random_size(&random, 3); changes--;)
            symbol[2 + random_below(&random, strlen(symbol) - 2)] =
                letters[random_below(&random, sizeof letters - 1)];
        char *name = name_for_people(symbol);
        if (!*name || strlen(name) > 64 << 10) ck_abort_msg("%s gave \"%.99s\"", symbol, name);
        free(name);
        free(symbol);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("names");
    TCase *all = suite_add_case(suite, "names");
    tcase_add_loop_test(all, names_read_as_in_the_source, 0, COUNT_OF(examples));
    tcase_add_test(all, names_past_the_limits_stay_mangled);
    tcase_add_test(all, damaged_names_give_bounded_text);
    return suite;
}
