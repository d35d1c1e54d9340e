#include "tests/support/documents.h"

#include "tests/support/string_tools.h"

#include <check.h>
#include <string.h>

json_t *documents_parse(const char *lines)
{
    json_t *documents = json_array();
    for (const char *end; (end = strchr(lines, '\n')); lines = end + 1) {
        json_error_t error;
        json_t *document = json_loadb(lines, end - lines, JSON_REJECT_DUPLICATES, &error);
        ck_assert_msg(document, "%s in %.300s", error.text, lines);
        json_array_append_new(documents, document);
    }
    ck_assert_msg(!*lines, "the last line is unfinished: %.300s", lines);
    return documents;
}

json_t *documents_read(const char *path)
{
    return documents_parse(string_from_file(path));
}

json_t *document_read(const char *path)
{
    json_t *documents = documents_read(path);
    ck_assert_uint_eq(json_array_size(documents), 1);
    return json_array_get(documents, 0);
}

json_int_t document_integer(const json_t *document, const char *field)
{
    json_t *value = json_object_get(document, field);
    ck_assert_msg(json_is_integer(value), "\"%s\" is not an integer", field);
    return json_integer_value(value);
}

double document_number(const json_t *document, const char *field)
{
    json_t *value = json_object_get(document, field);
    ck_assert_msg(json_is_number(value), "\"%s\" is not a number", field);
    return json_number_value(value);
}

const char *document_string(const json_t *document, const char *field)
{
    json_t *value = json_object_get(document, field);
    ck_assert_msg(json_is_string(value), "\"%s\" is not a string", field);
    return json_string_value(value);
}
