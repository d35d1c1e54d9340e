#include "tools/houki/report/short_names.h"

#include "tools/houki/report/memory.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LIST = 32, MOST_LEVELS = 256 };

static size_t length_if_at(const char *at, const char *word)
{
    return *at == *word && !strncmp(at, word, strlen(word)) ? strlen(word) : 0;
}

static bool is_in_word(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_';
}

/* The length of `operator<<`, `operator()` or the like, whose brackets pair with nothing; or 0. */
static size_t operator_at(const char *name, const char *at)
{
    static const char *const signs[] = {"<=>", "<<=", ">>=", "<<", ">>", "<", ">", "->", "()"};
    size_t length = length_if_at(at, "operator");
    if (!length || (at > name && is_in_word(at[-1])) || is_in_word(at[length])) return 0;
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (length_if_at(at + length, signs[i])) return length + strlen(signs[i]);
    return length;
}

/* The length of the next piece that holds no bracket of its own, or 0 at a bracket. */
static size_t plain_at(const char *name, const char *at)
{
    return operator_at(name, at)                        ?: length_if_at(at, "->")
           ?: length_if_at(at, "(anonymous namespace)") ?: !strchr("<>()", *at);
}

const char *name_after_return_type(const char *name)
{
    const char *start = name;
    int depth = 0;
    for (const char *at = name; *at; at += plain_at(name, at) ?: 1) {
        if (!depth && operator_at(name, at)) return start;
        if (!depth && *at == ' ') start = at + 1;
        if (plain_at(name, at)) continue;
        if (!depth && *at == '(' && at != start) return start;
        depth += strchr("<(", *at) ? 1 : -1;
    }
    return name;
}

/* Writes a shorter spelling of what is at `at`, if it has one, and returns the length replaced. */
static size_t abbreviate(const char *at, char **end)
{
    static const char *const spellings[][2] = {
        {"std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >",
         "std::string"},
        {"std::__1::basic_string<char, std::__1::char_traits<char>, std::__1::allocator<char> >",
         "std::string"},
        {"std::__cxx11::", "std::"},
        {"std::__1::", "std::"},
        {"[abi:cxx11]", ""},
    };
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        if (!length_if_at(at, spellings[i][0])) continue;
        *end = stpcpy(*end, spellings[i][1]);
        return strlen(spellings[i][0]);
    }
    return 0;
}

/* Copies the name, and takes back each list that turns out long when it closes. The brackets that
 * open a Rust name, as in `<Type as Trait>::method`, hold no list. */
static bool shorten(const char *name, char *shorter)
{
    char *end = shorter, *open[MOST_LEVELS];
    size_t depth = 0;
    for (const char *at = name; *at;) {
        size_t length = abbreviate(at, &end);
        if (!length && (length = plain_at(name, at))) end = mempcpy(end, at, length);
        at += length;
        if (length) continue;
        if (strchr("<(", *at)) {
            if (depth == MOST_LEVELS) return false;
            open[depth++] = end;
        } else {
            if (!depth || *open[--depth] != (*at == '>' ? '<' : '(')) return false;
            if (open[depth] != shorter && end - open[depth] > LONGEST_LIST)
                end = stpcpy(open[depth] + 1, "...");
        }
        *end++ = *at++;
    }
    *end = '\0';
    return !depth;
}

char *name_shortened(const char *name)
{
    char *shorter = memory_copy(name);
    if (strstr(name, "::") && !shorten(name_after_return_type(name), shorter))
        memcpy(shorter, name, strlen(name) + 1);
    return shorter;
}
