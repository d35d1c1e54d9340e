#include "preload/settings/destination.h"

#include "preload/settings/process.h"
#include "stackscan/linux/hidden_process.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/tasks.h"

#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

static int kept_stderr = -1;
static struct stat kept_file;

static bool ends_with(struct value value, const char *suffix)
{
    size_t length = strlen(suffix);
    return (size_t)(value.end - value.start) >= length &&
           value_is((struct value){value.end - length, value.end}, suffix);
}

/* A percent sign in the folder's name is not a placeholder. */
static bool append_working_folder(struct text *path)
{
    char folder[PATH_MAX];
    struct text text = text_in_buffer(folder, sizeof folder);
    if (!text_append_working_folder(&text)) return false;
    for (const char *at = folder; *at; at++) text_format(path, *at == '%' ? "%%%c" : "%c", *at);
    text_format(path, "/");
    return true;
}

bool destination_parse(struct destination *destination, const char *variable, struct value value,
                       char *room)
{
    destination->variable = variable;
    destination->path = room;
    if (value_is(value, "stderr")) {
        destination->kind = DESTINATION_STDERR;
        return true;
    }
    struct text path = text_in_buffer(destination->path, PATH_MAX);
    if (*value.start != '/' && !append_working_folder(&path)) return false;
    text_append(&path, value.start, value.end - value.start);
    if (path.truncated) return false;
    destination->kind = DESTINATION_FILE;
    destination->is_json = ends_with(value, ".json") || ends_with(value, ".jsonl");
    destination->has_roster = ends_with(value, ".houki-roster.jsonl");
    return true;
}

static bool expand(const char *pattern, struct text *path)
{
    for (const char *at = pattern; *at; at++) {
        if (at[0] != '%' || !at[1] || !strchr("pe%", at[1]))
            text_append(path, at, 1);
        else if (*++at == 'p')
            text_format(path, "%d", process_id());
        else
            text_format(path, "%s", *at == 'e' ? process_name() : "%");
    }
    return !path->truncated;
}

static long check_writable(struct text *path)
{
    struct stat file = {0};
    long error = system_call(SYS_newfstatat, AT_FDCWD, path->bytes, &file, 0);
    if (!error) return S_ISDIR(file.st_mode) ? -EISDIR : system_call(SYS_access, path->bytes, W_OK);
    if (error != -ENOENT) return error;

    char *name = strrchr(path->bytes, '/') + 1, first = *name;
    *name = '\0';
    error = system_call(SYS_access, path->bytes, W_OK | X_OK);
    *name = first;
    return error;
}

static void complain(const struct destination *destination, long error)
{
    char bytes[PATH_MAX];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    expand(destination->path, &path);
    message_print("%s: cannot write %s: %s; writing to stderr", destination->variable, bytes,
                  strerrordesc_np((int)-error));
}

void destination_check(struct destination *destination)
{
    if (destination->kind != DESTINATION_FILE) return;
    char bytes[PATH_MAX];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    long error = expand(destination->path, &path) ? check_writable(&path) : -ENAMETOOLONG;
    if (!error) return;
    complain(destination, error);
    destination->kind = DESTINATION_STDERR;
    destination->is_json = false;
}

struct file_write {
    const char *path;
    const struct text *text;
    long error;
};

static long open_to_append(const char *path)
{
    enum { FLAGS = O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY | O_NONBLOCK };
    return system_call(SYS_openat, AT_FDCWD, path, FLAGS, 0600);
}

static void write_and_close(struct file_write *write, long file)
{
    write->error = file < 0 ? file : text_write(write->text, (int)file);
    if (file >= 0) system_close((int)file);
}

static void write_file(struct file_write *write)
{
    write_and_close(write, open_to_append(write->path));
}

/* The path may name one of the program's descriptors. */
static void write_file_from_hidden_process(void *argument)
{
    struct file_write *write = argument;
    long file = open_to_append(write->path);
    hidden_process_close_all_but(file < 0 ? -1 : (int)file);
    write_and_close(write, file == -EMFILE ? open_to_append(write->path) : file);
}

/* An exit handler may have closed the copy too, and opened something else in its place. */
static int stderr_descriptor(void)
{
    struct stat file = {0};
    bool is_kept = kept_stderr >= 0 && !system_call(SYS_fstat, kept_stderr, &file) &&
                   file.st_dev == kept_file.st_dev && file.st_ino == kept_file.st_ino;
    return is_kept ? kept_stderr : STDERR_FILENO;
}

/* A hidden process keeps the file out of the way of other threads' descriptors, and can make room.
 */
long destination_append(const struct destination *destination, const struct text *text)
{
    char bytes[PATH_MAX];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    if (!expand(destination->path, &path)) return -ENAMETOOLONG;
    struct file_write write = {bytes, text, 0};
    bool is_alone = tasks_count() <= 1;
    if (is_alone) write_file(&write);
    if ((!is_alone || write.error == -EMFILE) &&
        !hidden_process_run(write_file_from_hidden_process, &write))
        write_file(&write);
    return write.error;
}

void destination_write(const struct destination *destination, const struct text *text)
{
    if (destination->kind == DESTINATION_FILE) {
        long error = destination_append(destination, text);
        if (!error) return;
        complain(destination, error);
    }
    text_write(text, stderr_descriptor());
}

bool destination_is_terminal(const struct destination *destination)
{
    struct termios modes;
    return destination->kind == DESTINATION_STDERR &&
           !system_call(SYS_ioctl, stderr_descriptor(), TCGETS, &modes);
}

/* Out of the way of the descriptors that exit handlers open, where the limit allows. */
void destination_keep_stderr(void)
{
    for (int lowest = 512; kept_stderr < 0 && lowest > STDERR_FILENO; lowest /= 4)
        kept_stderr = (int)system_call(SYS_fcntl, STDERR_FILENO, F_DUPFD_CLOEXEC, lowest);
    system_call(SYS_fstat, kept_stderr, &kept_file);
}
