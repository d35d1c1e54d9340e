#include "tools/houki/report/input/brackets.h"

enum bracket brackets_next(struct brackets *brackets, const char *text, size_t length)
{
    enum bracket found = BRACKET_NONE;
    size_t at = brackets->at;
    bool in_string = brackets->in_string;
    while (found == BRACKET_NONE && at < length) {
        unsigned char byte = text[at++];
        if (byte == '"') {
            in_string = !in_string;
        } else if (byte < ' ') {
            if (in_string || (byte != '\n' && byte != '\r' && byte != '\t')) found = BRACKET_DAMAGE;
        } else if (in_string) {
            if (byte == '\\') at++;
        } else if (byte == '{' || byte == '[') {
            brackets->depth++;
            found = BRACKET_OPEN;
        } else if (byte == '}' || byte == ']') {
            brackets->depth--;
            found = BRACKET_CLOSE;
        }
    }
    brackets->at = at;
    brackets->in_string = in_string;
    return found;
}
