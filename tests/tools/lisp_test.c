/* The Scheme interpreter, and through it the exact collectors at scale. */
#include "tests/collectors/exact/heaps.h"
#include "tests/support/random.h"
#include "tests/tools/checks.h"

#include <stdlib.h>

static const char lisp[] = TEST_BUILD "/examples/lisp";

static struct outcome run_text(const char *text)
{
    return RUN(lisp, file_holding("program.scm", text, 0600));
}

static const char *const programs[][2] = {
    {"", ""},
    {"\xef\xbb\xbf; one\r\n(display 1) ; two\r(newline)", "1\n"},
    {"(display '(a (b . c) #t #f () -5 +6 - 1+ 'x))", "(a (b . c) #t #f () -5 6 - 1+ (quote x))"},
    {"(display (cons (- 10 1 2) (cons (- 3) (cons (+) (* 2 3 4)))))", "(7 -3 0 . 24)"},
    {"(display (cons (< 1 2 3) (cons (< 2 1 3) (= 4 4 4))))", "(#t #f . #t)"},
    {"(display (cons (eq? 'a 'a) (cons (eq? '(1) '(1)) (cons (null? '()) (pair? '())))))",
     "(#t #f #t . #f)"},
    {"(display (if '() (if 0 'both 'no) 'no)) (if #f (display 'no))", "both"},
    {"(define x 1) (display (let ((x 2) (y x)) (set! x (+ x y)) x)) (display x)", "31"},
    {"(define (f) (define (e n) (if (= n 0) #t (o (- n 1))))"
     " (begin (define (o n) (if (= n 0) #f (e (- n 1))))) (e 11)) (display (f))",
     "#f"},
    {"(define (add n) (lambda (x) (set! n (+ n x)) n)) (define a (add 1)) (a 2) (display (a 3))",
     "6"},
    {"(define (f a . b) (cons b a)) (display (f 1 2 3)) (display ((lambda x x)))", "((2 3) . 1)()"},
    {"(define (f if) (if 1 2)) (display (f +)) (define car cdr) (display (car '(1 . 2)))", "32"},
    {"(define p (cons 1 2)) (set-car! p 3) (set-cdr! p '()) (display (cons p p))", "((3) 3)"},
    {"(define (f n) (if (= n 0) 0 (+ 1 (f (- n 1))))) (display (f 1000000))", "1000000"},
    {"(display (let f ((n 5000000)) (begin 0 (let () (if (= n 0) 'done (f (- n 1)))))))", "done"},
};

START_TEST(programs_print_what_scheme_says)
{
    assert_prints(run_text(programs[_i][0]), programs[_i][1]);
}
END_TEST

static const char *const mistakes[][2] = {
    {"\n(display\n(+ 1 2)", "program.scm:2: syntax error: this ( is never closed"},
    {"1)", "unexpected )"},
    {"'", "unexpected end of file"},
    {"'(1 . 2 3)", "expected )"},
    {"'(. 2)", "a dot is out of place"},
    {"\"text\"", "there are no strings"},
    {"99999999999999999999", "more than 63 bits"},
    {"()", "syntax error"},
    {"(+ 1 . 2)", "syntax error"},
    {"(if)", "expected (if TEST THEN ELSE): (if)"},
    {"(let ((x)) x)", "expected (let"},
    {"(let)", "expected (let"},
    {"(lambda (x x) x)", "a name that is not taken: x"},
    {"(define 1 2)", "a name to define"},
    {"(car 5)", "car: not a pair: 5"},
    {"(+ 1 'a)", "+: not an integer: a"},
    {"(* 4611686018427387903 2)", "more than 63 bits"},
    {"(1 2)", "not a procedure: 1"},
    {"(cons 1)", "cons: wrong number of arguments: expected 2, got 1"},
    {"(define (f x) x) (f)", "f: wrong number of arguments"},
    {"(set! \033x 1)", "unbound variable: \\x1bx"},
    {"(let () (define a b) (define b 1) a)", "unbound variable: b"},
    {"(define p (cons 1 2)) (set-cdr! p p) (display p)", "contains itself"},
    {"(define p (cons 1 2)) (set-car! p p) (display p)", "contains itself"},
    {"(define p (cons 1 2)) (set-cdr! p p) (+ p)", "1 1 ...)"},
    {"(define (f) (+ 1 (f))) (f)", "recursion is too deep"},
};

START_TEST(a_mistake_gets_one_line_and_a_failing_status)
{
    struct outcome outcome = run_text(mistakes[_i][0]);
    assert_status(outcome, 1);
    assert_contains(outcome.errors, mistakes[_i][1]);
    ck_assert(string_is_one_line(outcome.errors));
}
END_TEST

START_TEST(a_file_that_cannot_be_read_is_named)
{
    struct outcome outcome = RUN(lisp, _i ? "/" : "/no/such.scm");
    assert_status(outcome, 1);
    assert_contains(outcome.errors, _i ? "Is a directory" : "cannot read /no/such.scm");
}
END_TEST

/* NOLINTNEXTLINE(misc-no-recursion) */
static char *random_datum(struct random *random, const char *const *atoms, size_t count, int depth)
{
    if (!depth || !random_below(random, 3)) return strdup(atoms[random_below(random, count)]);
    char *items = random_datum(random, atoms, count, depth - 1);
    for (size_t more = random_below(random, 4); more--;)
        items = string_format("%s %s", items, random_datum(random, atoms, count, depth - 1));
    return string_format("(%s)", items);
}

START_TEST(what_is_read_prints_the_same)
{
    static const char *const atoms[] = {"a",  "set!", "-",       "-12",     "0",
                                        "#t", "()",   "(x . 1)", "\xce\xbb"};
    struct random random = {_i};
    char *text = string_format("(%s)", random_datum(&random, atoms, COUNT_OF(atoms), 7));
    assert_prints(run_text(string_format("(display '%s)", text)), text);
}
END_TEST

START_TEST(nonsense_never_crashes)
{
    static const char *const atoms[] = {"define", "lambda", "let", "if",      "begin",
                                        "quote",  "set!",   "x",   "x",       "1",
                                        "()",     "car",    "+",   "(x . x)", "((x 1))"};
    struct random random = {_i};
    for (int i = 0; i < 100; i++) {
        struct outcome outcome = run_text(string_format(
            "(%s %s %s)", atoms[i % 7], random_datum(&random, atoms, COUNT_OF(atoms), 2),
            random_datum(&random, atoms, COUNT_OF(atoms), 3)));
        ck_assert_msg(outcome.status == !!*outcome.errors, "%s", outcome_describe(&outcome));
    }
}
END_TEST

/* The first figure is 100,000 times the sum of x(x + 1) below 20. The second is the sum of the last
 * round and index of each leaf, and 3 for each round. */
START_TEST(every_collector_runs_the_benchmark_in_little_memory)
{
    long total = 0;
    static long leaves[65536];
    for (long round = 100000, index = 0; round; round--, index = (index + 40503) % 65536)
        leaves[index] = round + index;
    for (int i = 0; i < COUNT_OF(leaves); i++) total += leaves[i];
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(lisp, "--stats", TEST_SOURCE "/tools/figures/workloads/mixed.scm"),
        .environment = STRINGS(string_format("HOUKI_EXACT_COLLECTOR=%s", exact_collectors[_i])),
    });
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.output, string_format("266000000\n%ld\n", total + 300000));
    json_t *figures = json_loads(outcome.errors, 0, NULL);
    ck_assert_str_eq(document_string(figures, "collector"), exact_collectors[_i]);
    ck_assert_int_gt(document_integer(figures, "allocated_bytes"), 500 * MB);
    ck_assert_uint_lt(outcome.peak_resident_bytes, 50 * MB);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("lisp");
    TCase *all = suite_add_case(suite, "lisp");
    tcase_add_loop_test(all, programs_print_what_scheme_says, 0, COUNT_OF(programs));
    tcase_add_loop_test(all, a_mistake_gets_one_line_and_a_failing_status, 0, COUNT_OF(mistakes));
    tcase_add_loop_test(all, a_file_that_cannot_be_read_is_named, 0, 2);
    tcase_add_loop_test(all, what_is_read_prints_the_same, 0, 20);
    tcase_add_loop_test(all, nonsense_never_crashes, 0, 3);
    TCase *soak = suite_add_soak_case(suite, "benchmark");
    for (int i = 0; i < EXACT_COLLECTORS; i++)
        tcase_add_loop_test(i % 3 ? soak : all, every_collector_runs_the_benchmark_in_little_memory,
                            i, i + 1);
    return suite;
}
