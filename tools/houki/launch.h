/* Starts a program under the library, with the settings that are in the environment. */
#pragma once

/* Replaces this process, so the program's id, status and signals need no passing on. A subcommand
 * that has work to do afterwards calls it in a child. */
_Noreturn void launch(char **arguments);
