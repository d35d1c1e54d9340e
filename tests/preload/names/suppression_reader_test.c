#include "preload/names/suppression_reader.h"
#include "preload/names/suppressions.h"
#include "tests/support/random.h"
#include "tests/support/scenes.h"

#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The rules that a text adds, in one line each. */
static char *rules_in(const char *bytes, size_t size, const char *variable)
{
    uint32_t known = suppressions_count();
    suppressions_read(bytes, size, "test", variable);
    char *all = string_format("%s", "");
    while (known < suppressions_count()) {
        const struct suppression *rule = suppressions_at(++known);
        all = string_format("%s%s|%u", all, rule->text, rule->kinds);
        for (size_t i = 0; i < rule->stack.count; i++) {
            struct frame_pattern frame = rule->stack.frames[i];
            all = string_format("%s|%d %s %u", all, frame.kind, frame.name ?: "", frame.line);
        }
        all = string_format("%s\n", all);
    }
    return all;
}

/* A random file, and the rules that it should give. */
struct sample {
    struct random *random;
    const char *newline;
    const char *text, *rules;
};

static const char *pick(struct random *random, const char *const *choices)
{
    size_t count = 1;
    while (choices[count]) count++;
    return choices[random_below(random, count)];
}

static void write_line(struct sample *sample, const char *line)
{
    const char *const *blanks = STRINGS("", "", "   ", "\t", "\xc2\xa0", "\xef\xbb\xbf ");
    const char *before = pick(sample->random, blanks), *after = pick(sample->random, blanks);
    sample->text = string_format("%s%s%s%s%s", sample->text, before, line, after, sample->newline);
    if (random_below(sample->random, 6)) return;
    const char *comment = pick(sample->random, STRINGS("", "# }", "==12== 8 bytes in 1 blocks"));
    sample->text = string_format("%s%s%s", sample->text, comment, sample->newline);
}

static const char *random_name(struct random *random)
{
    return pick(random, STRINGS("a", "*b?", "(below main)", "tw\xc3\xb6 \xf0\x9f\xa7\xb9", "x#y"));
}

static char *write_frame(struct sample *sample, enum frame_pattern_kind kind)
{
    const char *name = kind == FRAMES_OF_ANY_KIND ? "" : random_name(sample->random);
    unsigned line = kind == FRAME_BY_SOURCE ? random_below(sample->random, 3) : 0;
    write_line(sample, string_format("%s%s%s", STRINGS("fun:", "obj:", "src:", "...")[kind], name,
                                     line ? string_format(":%u", line) : ""));
    return string_format("|%d %s %u", kind, name, line);
}

static unsigned write_kinds(struct sample *sample)
{
    unsigned kinds = random_below(sample->random, SUPPRESS_ALL + 2);
    if (kinds > SUPPRESS_ALL) return SUPPRESS_ALL;
    char *list = NULL;
    for (int i = 0; i < 4; i++)
        if (kinds >> i & 1)
            list =
                string_format("%s%s%s", STRINGS("definite", "indirect", "possible", "reachable")[i],
                              list ? pick(sample->random, STRINGS(",", ", ")) : "", list ?: "");
    write_line(sample, string_format("match-leak-kinds: %s", list ?: "none"));
    return kinds;
}

static void write_entry(struct sample *sample)
{
    bool is_for_leaks = random_below(sample->random, 4),
         is_damaged = !random_below(sample->random, 5);
    const char *name = pick(sample->random, STRINGS("<insert_a_name>", "leak:main", "a: b {c}"));
    write_line(sample, "{");
    write_line(sample, name);
    write_line(sample,
               pick(sample->random,
                    is_for_leaks ? STRINGS("Memcheck:Leak", "Addrcheck,Memcheck:Leak")
                                 : STRINGS("Memcheck:Param", "NotMemcheck:Leak", "drd:Race")));
    char *rule = string_format("%s|%u", name, write_kinds(sample));
    for (size_t more = random_below(sample->random, 4); more--;)
        rule = string_format("%s%s", rule, write_frame(sample, random_below(sample->random, 4)));
    rule = string_format("%s%s", rule, write_frame(sample, random_below(sample->random, 3)));
    if (is_damaged)
        write_line(sample,
                   pick(sample->random, STRINGS("fn:a", "fun:", "src:a:b", "leak:a", "..")));
    write_line(sample, "}");
    if (is_for_leaks && !is_damaged) sample->rules = string_format("%s%s\n", sample->rules, rule);
}

static struct sample random_sample(struct random *random)
{
    struct sample sample = {random, pick(random, STRINGS("\n", "\r\n", "\r")), "", ""};
    write_line(&sample, "# rules");
    for (size_t count = random_below(random, 6); count--;) {
        write_entry(&sample);
        if (random_below(random, 2)) continue;
        const char *pattern = random_name(random);
        write_line(&sample,
                   string_format("%s%s", pick(random, STRINGS("leak:", "Leak : ")), pattern));
        sample.rules = string_format("%s%s|0\n", sample.rules, pattern);
    }
    return sample;
}

START_TEST(files_read_the_same_however_they_were_saved)
{
    struct random random = {18 + _i};
    iconv_t converter =
        iconv_open(STRINGS("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE")[_i], "UTF-8");
    for (int round = 0; round < 300; round++) {
        struct sample sample = random_sample(&random);
        char *from = string_format("%s%s", round % 2 ? "\xef\xbb\xbf" : " ", sample.text);
        char bytes[16384], *to = bytes;
        size_t left = strlen(from), room = sizeof bytes;
        ck_assert_int_eq(iconv(converter, &from, &left, &to, &room), 0);
        ck_assert_str_eq(rules_in(bytes, to - bytes, NULL), sample.rules);
    }
}
END_TEST

/* A shorter entry would hide more than the whole one. */
START_TEST(a_file_that_was_cut_gives_no_part_of_an_entry)
{
    struct random random = {23};
    for (int round = 0; round < 2000; round++) {
        struct sample sample = {&random, "\n", "", ""};
        for (int i = 0; i < 3; i++) write_entry(&sample);
        char *rules = rules_in(sample.text, random_below(&random, strlen(sample.text)), NULL);
        ck_assert_msg(string_starts_with(sample.rules, rules), "round %d: %s", round, rules);
    }
}
END_TEST

START_TEST(damaged_bytes_give_no_empty_rule)
{
    struct random random = {24};
    for (int round = 0; round < 2000; round++) {
        char *text = string_format("%s", random_sample(&random).text);
        size_t size = strlen(text);
        for (int i = 0; i < 8; i++)
            text[random_below(&random, size)] = "\0\n:{}\xc2\xff ."[random_below(&random, 9)];
        suppressions_read(text, size, "test", NULL);
    }
    ck_assert_int_gt(suppressions_count(), 500);
    for (uint32_t number = 1; number <= suppressions_count(); number++) {
        const struct suppression *rule = suppressions_at(number);
        bool has_name = !suppression_is_entry(rule);
        for (size_t i = 0; i < rule->stack.count; i++)
            has_name |= rule->stack.frames[i].name && *rule->stack.frames[i].name;
        ck_assert(*rule->text && has_name);
    }
}
END_TEST

#define START "{\nname\nMemcheck:Leak\n"

static const struct {
    const char *text, *complaint;
} faults[] = {
    {"race:other\n", "test:1: expected leak:PATTERN or {, found \"race:other\"; ignoring it"},
    {"{\n}\n", "test:2: expected the entry's name, found \"}\"; ignoring the entry"},
    {"{\nMemcheck:Leak\nfun:malloc\n}\n", "test:3: expected a name and then TOOL:KIND"},
    {START "match-leak-kinds: definitely\nfun:malloc\n}\n", "test:4: expected all, none, or some"},
    {START "match-leak-kinds:\nfun:malloc\n}\n", "test:4: expected all, none, or some"},
    {START "fun:malloc\nfunction:main\n}\n", "test:5: expected fun:NAME, obj:PATH"},
    {START "...\n}\n", "test:5: expected a line with fun:, obj: or src:"},
    {START "fun:malloc\n", "test:1: expected a } for this entry"},
};

START_TEST(a_fault_is_named_and_the_next_entry_still_applies)
{
    char *errors = scratch_path("errors");
    ck_assert_int_eq(dup2(open(errors, O_WRONLY | O_CREAT, 0600), STDERR_FILENO), STDERR_FILENO);
    char *text = string_format("%s" START "fun:good\n}", faults[_i].text);
    ck_assert_str_eq(rules_in(text, strlen(text), "VARIABLE"), "name|15|0 good 0\n");
    ck_assert(string_is_one_line(string_from_file(errors)));
    assert_contains(string_from_file(errors), faults[_i].complaint);
}
END_TEST

START_TEST(an_entry_has_a_greatest_length)
{
    const char *text = START;
    for (int i = 0; i < LONGEST_ENTRY + _i; i++) text = string_format("%sfun:a\n", text);
    text = string_format("%s}", text);
    suppressions_read(text, strlen(text), "test", NULL);
    ck_assert_int_eq(suppressions_count(), !_i);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("suppression_reader");
    TCase *all = suite_add_case(suite, "suppression_reader");
    tcase_add_loop_test(all, files_read_the_same_however_they_were_saved, 0, 5);
    tcase_add_test(all, a_file_that_was_cut_gives_no_part_of_an_entry);
    tcase_add_test(all, damaged_bytes_give_no_empty_rule);
    tcase_add_loop_test(all, a_fault_is_named_and_the_next_entry_still_applies, 0,
                        COUNT_OF(faults));
    tcase_add_loop_test(all, an_entry_has_a_greatest_length, 0, 2);
    return suite;
}
