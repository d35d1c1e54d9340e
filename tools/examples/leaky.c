/* A toy web service with an everyday bug: it frees each request, but not the request's headers.
 * Usage: leaky [REQUESTS] */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_REQUESTS = 600000, SESSIONS = 5000 };

struct header {
    struct header *next;
    char *name, *value;
};

struct request {
    char *target;
    struct header *headers;
};

/* The last request of each session: the only memory that the service still needs. */
static struct request *sessions[SESSIONS];

static void *must(void *block)
{
    if (block) return block;
    fputs("leaky: out of memory\n", stderr);
    exit(EXIT_FAILURE);
}

static struct header *header_parse(const char *line, struct header *next)
{
    struct header *header = must(malloc(sizeof *header));
    size_t name_length = strcspn(line, ":");
    header->next = next;
    header->name = must(strndup(line, name_length));
    header->value = must(strdup(line + name_length + strlen(": ")));
    return header;
}

static struct request *request_parse(char *text)
{
    struct request *request = must(calloc(1, sizeof *request));
    request->target = must(strdup(strsep(&text, "\n")));
    while (text) request->headers = header_parse(strsep(&text, "\n"), request->headers);
    return request;
}

static void request_free(struct request *request)
{
    free(request->target);
    free(request); /* The bug: request->headers is forgotten. */
}

static unsigned long request_checksum(const struct request *request)
{
    unsigned long sum = strlen(request->target);
    for (const struct header *header = request->headers; header; header = header->next)
        for (const char *at = header->value; *at; at++) sum += (unsigned char)*at;
    return sum;
}

static struct request *receive(long number)
{
    char text[512];
    snprintf(text, sizeof text,
             "GET /articles/%ld\n"
             "Host: news.example\n"
             "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\n"
             "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8\n"
             "Referer: https://news.example/articles/%ld\n"
             "Cookie: session=%032ld; theme=dark",
             number, number / 2, number % SESSIONS);
    return request_parse(text);
}

int main(int count, char **arguments)
{
    long requests = count > 1 ? atol(arguments[1]) : DEFAULT_REQUESTS;
    unsigned long checksum = 0;
    for (long number = 0; number < requests; number++) {
        struct request **session = &sessions[number % SESSIONS];
        if (*session) {
            checksum += request_checksum(*session);
            request_free(*session);
        }
        *session = receive(number);
    }
    printf("served %ld requests, checksum %lu\n", requests, checksum);
    return 0;
}
