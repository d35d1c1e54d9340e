/* houki inspect: the live heap and the leaks of a running process. */
#include "tools/houki/inspect/conversation.h"
#include "tools/houki/inspect/modules.h"
#include "tools/houki/message.h"
#include "tools/houki/report/naming.h"
#include "tools/houki/report/output.h"

static int inspect(char **arguments)
{
    struct output_choices choices = {0};
    char **operands = output_parse(&inspect_subcommand, arguments, &choices);
    if (!operands[0] || operands[1])
        message_exit(STATUS_REFUSED, "%s; usage: houki inspect %s",
                     operands[0] ? "one process at a time" : "no process to inspect",
                     inspect_subcommand.operands);
    output_check(choices);
    struct target target = target_open(operands[0]);
    struct document *document = conversation_hold(&target);
    modules_adopt(&target, document->json);
    naming_fill_in(document);
    output_print(choices, (struct documents){&document, 1});
    message_exit_after_output();
}

const struct subcommand inspect_subcommand = {
    .name = "inspect",
    .operands = "[OPTION]... PID",
    .summary = "show who holds a running process's memory",
    .description =
        "Lists the live heap of a process that was started under Houki, with what holds each\n"
        "part of it, and its leaks. The process stops only for a snapshot. The exit status\n"
        "is 2 if it cannot answer.",
    .main = inspect,
};
