/* Loading and unloading libraries during collections. The plug-ins are in plugins/. */
#include "tests/programs/kit/kit.h"
#include "tests/programs/plugins/keeper.h"

#include <dlfcn.h>
#include <iconv.h>
#include <link.h>

static const struct keeper *keeper_of(void *library)
{
    EXPECT_OF(dlerror(), library);
    const struct keeper *keeper = dlsym(library, "keeper");
    EXPECT(keeper);
    return keeper;
}

static void *hold_in_keeper(void *argument)
{
    const struct keeper *keeper = argument;
    void **allocated = keeper->new_slots();
    canaries_fill(allocated);
    canaries_fill(keeper->globals);
    canaries_fill(keeper->thread_slots());
    churn_mb(4);
    canaries_verify(allocated);
    canaries_verify(keeper->globals);
    canaries_verify(keeper->thread_slots());
    canaries_verify(keeper->constructed);
    return NULL;
}

static void hold_in_two_threads(const struct keeper *keeper)
{
    hold_in_keeper((void *)keeper);
    join(spawn(hold_in_keeper, (void *)keeper));
}

/* dlopen searches the RUNPATH of its caller, which a wrapper would replace. */
CASE(plugins_are_found_and_are_roots)
{
    const struct keeper *outer = keeper_of(dlopen("keeper.so", RTLD_NOW));
    EXPECT(keeper_of(dlopen("$ORIGIN/plugins/keeper.so", RTLD_NOW)) == outer);
    EXPECT(!dlopen("nested.so", RTLD_NOW));
    const struct keeper *inner = keeper_of(outer->load("nested.so"));
    EXPECT(inner != outer && keeper_of(outer->load("$ORIGIN/inner/nested.so")) == inner);
    hold_in_two_threads(outer);
    hold_in_two_threads(inner);
    churn();
}

static void construct_and_destruct(void)
{
    void *library = dlopen("keeper.so", RTLD_LAZY | RTLD_DEEPBIND);
    canaries_verify(keeper_of(library)->constructed);
    EXPECT(!dlclose(library));
}

/* The plug-in leaks a megabyte each time that it comes and goes, and nothing else does. */
CASE(deeply_bound_plugin_is_collected)
{
    for (int i = 0; i < CHURN_MB; i++) construct_and_destruct();
}

/* The namespace has a libc of its own, with glibc's allocator. */
CASE(plugin_in_new_namespace)
{
    for (int round = 0; round < 2; round++) {
        void *library = dlmopen(LM_ID_NEWLM, "keeper.so", RTLD_NOW);
        hold_in_two_threads(keeper_of(library));
        EXPECT(!dlclose(library));
    }
    churn();
}

static void *leak_a_little(void *unused)
{
    churn_mb(4);
    return unused;
}

/* With its first thread, each libc sets its own handler for the signal that Houki stops with. */
CASE(thread_from_new_namespace)
{
    spawn(idle, NULL);
    churn_mb(4);
    keeper_of(dlmopen(LM_ID_NEWLM, "keeper.so", RTLD_NOW))->run_in_thread(leak_a_little, NULL);
    churn();
}

static void load_and_unload(void)
{
    void *library = dlopen("keeper.so", RTLD_LAZY);
    const struct keeper *keeper = keeper_of(library);
    EXPECT(!*keeper->globals && !*keeper->thread_slots());
    canaries_fill(keeper->globals);
    canaries_fill(keeper->thread_slots());
    canaries_verify(keeper->constructed);
    canaries_verify(keeper->globals);
    canaries_verify(keeper->thread_slots());
    EXPECT(!dlclose(library) && !dlopen("keeper.so", RTLD_LAZY | RTLD_NOLOAD));
}

static int allocate_in_callback(struct dl_phdr_info *module, size_t size, void *names)
{
    (void)size;
    for (int i = 0; i < 1000; i++) canary();
    fprintf(names, "%s\n", module->dlpi_name);
    return 0;
}

static void list_modules(void)
{
    char *text;
    size_t size;
    FILE *names = open_memstream(&text, &size);
    EXPECT(names && !dl_iterate_phdr(allocate_in_callback, names) && !fclose(names));
    EXPECT(strstr(text, "/libc.so"));
}

/* libc loads a module for each encoding, and unloads it after a few others have been closed. */
static void convert_euro_signs(void)
{
    static const struct {
        const char *encoding, *euro;
    } forms[] = {
        {"ISO-8859-15", "\xA4"}, {"CP1252", "\x80"}, {"UTF-16BE", "\x20\xAC"}, {"UTF-7", "+IKw-"}};
    for (int i = 0; i < COUNT_OF(forms); i++) {
        char result[8] = {0}, *to = result, *from = (char *)forms[i].euro;
        iconv_t converter = iconv_open("UTF-8", forms[i].encoding);
        EXPECT_OF(forms[i].encoding, converter != (iconv_t)-1);
        EXPECT(!iconv(converter, &from, &(size_t){strlen(from)}, &to, &(size_t){sizeof result}));
        EXPECT_OF(forms[i].encoding, !strcmp(result, "\xE2\x82\xAC") && !iconv_close(converter));
    }
}

static void use_loader(void)
{
    load_and_unload();
    list_modules();
    convert_euro_signs();
}

CASE(loader_works_among_stops, OFTEN_STOPPED)
{
    while_churning(use_loader);
}
