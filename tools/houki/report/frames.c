#include "tools/houki/report/frames.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/short_names.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool starts_with_any(const char *text, const char *const *starts)
{
    for (; *starts; starts++)
        if (*text == **starts && text_starts_with(text, *starts)) return true;
    return false;
}

static bool holds_any(const char *text, const char *const *parts)
{
    for (; *parts; parts++)
        if (strstr(text, *parts)) return true;
    return false;
}

static bool is_rust_library_path(const char *path)
{
    return starts_with_any(path, LIST("std::", "core::", "alloc::", "hashbrown::", "__rustc::"));
}

/* In `<Type as Trait>::method`, either one can make it the user's. A type without a path is a
 * parameter or a built-in one. */
static bool is_rust_library(const char *name)
{
    if (*name != '<') return is_rust_library_path(name);
    const char *type = name + strspn(name, "<&*[("), *trait = strstr(name, " as ");
    if (starts_with_any(type, LIST("mut ", "const ", "dyn "))) type = strchr(type, ' ') + 1;
    bool has_path = type[strcspn(type, ":<> ")] == ':';
    return (!has_path || is_rust_library_path(type)) &&
           (!trait || is_rust_library_path(trait + strlen(" as ")));
}

/* `core` and `alloc` are fair names for a C++ namespace. Only C++ names list their parameters. */
static bool is_rust(const char *function, const char *file)
{
    const char *ending = strrchr(file, '.'), *last = strrchr(function, ')');
    if (*file) return ending && !strcmp(ending, ".rs");
    return strstr(function, "::") && (!last || strchr(last, '>'));
}

static bool is_known_wrapper(const char *function)
{
    for (const char *const *name = LIST("xmalloc", "xcalloc", "xrealloc", "xstrdup", "xstrndup");
         *name; name++)
        if (!strcmp(function, *name)) return true;
    return false;
}

bool function_is_runtime(const char *function, const char *file)
{
    return starts_with_any(file, LIST("/usr/include/", "/usr/lib/gcc/", "/rustc/", "/rust/deps/",
                                      "/usr/src/rustc-")) ||
           holds_any(file, LIST("/include/c++/", "/rustlib/src/")) ||
           starts_with_any(name_after_return_type(function),
                           LIST("operator new", "std::", "__gnu_cxx::", "__cxxabiv1::", "__rust_",
                                "__rdl_", "g_malloc", "g_realloc", "g_strdup")) ||
           is_known_wrapper(function) || (is_rust(function, file) && is_rust_library(function));
}

bool frame_is_in_system_library(const json_t *frame)
{
    const char *module = field_string(frame, "module"), *name = path_last_part(module);
    return (starts_with_any(module, LIST("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")) &&
            strstr(name, ".so")) ||
           starts_with_any(name, LIST("libc.so", "libstdc++.so", "libc++.so", "libc++abi.so",
                                      "libgcc_s.so", "libstd-", "ld-linux"));
}

bool frame_is_own(const json_t *frame)
{
    return !frame_is_in_system_library(frame) &&
           !function_is_runtime(field_string(frame, "function"), field_string(frame, "file"));
}

char *frame_name(const json_t *frame, bool is_whole)
{
    const char *function = field_string(frame, "function");
    return is_whole || !*function ? frame_label(frame) : name_shortened(function);
}

void frame_print(FILE *stream, const json_t *frame)
{
    char *name = frame_name(frame, false);
    print_escaped(stream, name, "");
    free(name);
    if (!field_number(frame, "line")) return;
    fputs(" (", stream);
    print_escaped(stream, path_last_part(field_string(frame, "file")), "");
    fprintf(stream, ":%" PRIu64 ")", field_number(frame, "line"));
}

static bool function_starts_with(const json_t *stack, size_t depth, const char *start)
{
    return text_starts_with(field_string(json_array_get(stack, depth), "function"), start);
}

/* Up to the user's outermost frame, or 0. Rust's compiler adds a `main` that starts its runtime. */
static size_t own_depth(const json_t *stack)
{
    size_t depth = stack_useful_depth(stack);
    if (depth > 1 && function_starts_with(stack, depth - 2, "std::rt::lang_start")) depth--;
    while (depth && !frame_is_own(json_array_get(stack, depth - 1))) depth--;
    return depth;
}

struct steps stack_steps(const json_t *stack, bool shows_all)
{
    size_t own = shows_all ? 0 : own_depth(stack), depth = own ?: stack_useful_depth(stack);
    struct steps steps = {memory_array(depth + 1, sizeof *steps.items), 0};
    for (size_t i = 0, run = 0; i < depth; i++) {
        json_t *frame = json_array_get(stack, i);
        if (own && !frame_is_own(frame)) {
            run++;
            continue;
        }
        if (run && !function_starts_with(stack, i - 1, "operator new"))
            steps.items[steps.count++] = (struct step){json_array_get(stack, i - 1), true};
        steps.items[steps.count++] = (struct step){frame, false};
        run = 0;
    }
    return steps;
}

const json_t *stack_site(const json_t *stack)
{
    for (size_t i = 0, depth = own_depth(stack); i < depth; i++)
        if (frame_is_own(json_array_get(stack, i))) return json_array_get(stack, i);
    return json_array_get(stack, 0);
}

/* FNV-1a. SARIF's fingerprints are made of it, so it must never change. */
uint64_t hash_number(uint64_t hash, uint64_t number)
{
    return (hash ^ number) * 0x100000001b3;
}

/* Programs call theirs zmalloc, ngx_calloc, sqlite3Malloc and so on. */
static bool is_wrapper(const json_t *frame)
{
    static const char *const words[] = {"malloc",  "calloc", "realloc", "strdup",
                                        "strndup", "memdup", "memalign"};
    const char *function = field_string(frame, "function");
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        const char *found = strcasestr(function, words[i]);
        if (found && found < function + strcspn(function, "(<")) return true;
    }
    return false;
}

const json_t *stack_maker(const json_t *stack)
{
    const json_t *site = stack_site(stack);
    if (!is_wrapper(site)) return site;
    bool is_own = frame_is_own(site);
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        if (!is_wrapper(frame) && (!is_own || frame_is_own(frame))) return frame;
    }
    return site;
}

uint64_t hash_text(uint64_t hash, const char *text)
{
    for (; *text; text++) hash = hash_number(hash, (unsigned char)*text);
    return hash_number(hash, 0x100);
}

uint64_t frame_hash(uint64_t hash, const json_t *frame, bool by_names)
{
    const char *function = field_string(frame, "function"), *module = field_string(frame, "module");
    hash = hash_text(hash, *function ? function : path_last_part(module));
    if (by_names) return hash;
    uint64_t line = field_number(frame, "line");
    hash = hash_text(hash, line ? field_string(frame, "file") : module);
    return hash_number(hash, line ?: field_number(frame, "offset"));
}
