/* Dynamic symbols without the help of sections. */
#include "tests/support/random.h"
#include "tests/support/suite.h"
#include "tools/houki/report/symbols/dynamic_symbols.h"

#include <fcntl.h>
#include <gelf.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static Elf *open_file(const char *path)
{
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(open(path, O_RDONLY), ELF_C_READ_MMAP, NULL);
    ck_assert_ptr_nonnull(elf);
    return elf;
}

static size_t count_by_section(Elf *elf)
{
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        if (gelf_getshdr(section, &header) && header.sh_type == SHT_DYNSYM)
            return header.sh_size / header.sh_entsize;
    return 0;
}

static const char *const files[] = {(PLUGINS "first.so"), (LIBRARY), "/lib64/ld-linux-x86-64.so.2"};

START_TEST(it_finds_as_many_as_the_section_has)
{
    Elf *elf = open_file(files[_i]);
    ck_assert_uint_gt(count_by_section(elf), 1);
    ck_assert_uint_eq(dynamic_symbols_find(elf).count, count_by_section(elf));
}
END_TEST

static bool lies_in(const void *part, size_t part_size, const char *file, size_t size)
{
    size_t offset = (uintptr_t)part - (uintptr_t)file;
    return offset <= size && part_size <= size - offset;
}

START_TEST(what_it_finds_in_a_damaged_file_lies_inside_it)
{
    struct random random = {4};
    size_t size;
    const char *original = elf_rawfile(open_file(files[0]), &size);
    char *file = malloc(size);
    int refused = 0;
    for (int i = 0; i < 5000; i++) {
        memcpy(file, original, size);
        for (uint64_t changes = random_size(&random, 8); changes--;)
            file[random_below(&random, changes % 2 ? 1024 : size)] = (char)random_next(&random);
        Elf *elf = elf_memory(file, size);
        struct dynamic_symbols found = dynamic_symbols_find(elf);
        refused += !found.count;
        if (found.count &&
            !(lies_in(found.symbols, found.count * sizeof *found.symbols, file, size) &&
              lies_in(found.names, found.names_size, file, size)))
            ck_abort_msg("round %d", i);
        elf_end(elf);
    }
    ck_assert(refused > 0 && refused < 5000);
    free(file);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("dynamic_symbols");
    TCase *all = suite_add_case(suite, "dynamic_symbols");
    tcase_add_loop_test(all, it_finds_as_many_as_the_section_has, 0, COUNT_OF(files));
    tcase_add_test(all, what_it_finds_in_a_damaged_file_lies_inside_it);
    return suite;
}
