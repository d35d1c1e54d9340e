#include "preload/names/paths.h"

#include "preload/names/command.h"
#include "preload/names/module_files.h"
#include "stackscan/linux/system.h"

#include <string.h>

static struct region question_region = {.limit = (size_t)64 << 30};
static struct region answer_region = {.limit = (size_t)64 << 30};

struct question {
    const struct text *document;
    struct text text;
};

static location start_of(uint32_t module)
{
    return (location)module << LOCATION_OFFSET_BITS;
}

/* The command knows a module by what the report calls it, wherever its file is by now. */
static void add_module(struct text *text, location where)
{
    struct module_file file = module_files_of(where);
    long descriptor = file.descriptor;
    if (!descriptor && strcmp(file.path, location_path(where)) != 0 &&
        strcmp(file.build_id, "none") != 0)
        descriptor = system_call(SYS_openat, AT_FDCWD, file.path, O_RDONLY | O_NONBLOCK);
    if (descriptor > 0)
        text_format(text, "%ld%c%s%c%s%c", descriptor, 0, location_path(where), 0,
                    location_build_id(where), 0);
}

static const struct text *write_question(void *argument)
{
    struct question *question = argument;
    uint32_t count = locations_module_count();
    module_files_begin();
    for (uint32_t module = 1; module < count; module++) module_files_want(start_of(module));
    module_files_open();
    for (uint32_t module = 1; module < count; module++)
        add_module(&question->text, start_of(module));
    text_append(&question->text, "", 1);
    text_append(&question->text, question->document->bytes, question->document->length);
    return &question->text;
}

void paths_name(struct text *document)
{
    struct question question = {document, text_in_region(&question_region)};
    struct text answer = text_in_region(&answer_region);
    if (!document->truncated &&
        command_ask((const char *[]){"symbolize", "paths", NULL}, write_question, &question,
                    &answer) &&
        answer.length && *answer.bytes == '{') {
        *document = text_in_region(document->region);
        text_append(document, answer.bytes, answer.length);
    }
    region_shrink(&question_region, 0);
    region_shrink(&answer_region, 0);
}
