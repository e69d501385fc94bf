/* Reads shim.conf from the folder of this copy of the library, and keeps the faults that it names. */
#define _GNU_SOURCE
#include "fault.h"
#include <dlfcn.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>

static char **lines;
static size_t line_count;

const char *beside_library(const char *name) {
    static __thread char path[PATH_MAX];
    Dl_info self;
    dladdr(&lines, &self);
    int folder_length = strrchr(self.dli_fname, '/') - self.dli_fname;
    snprintf(path, sizeof path, "%.*s/%s", folder_length, self.dli_fname, name);
    return path;
}

/* The priority puts this before the constructors that register options and faults. */
__attribute__((constructor(101))) static void read_configuration(void) {
    const char *path = beside_library("shim.conf");
    char *line = NULL;
    size_t capacity;
    FILE *file = fopen(path, "re");
    if (!file) refuse("cannot read %s", path);
    while (getline(&line, &capacity, file) > 0) {
        lines = realloc(lines, ++line_count * sizeof *lines);
        lines[line_count - 1] = strndup(line, strcspn(line, "\n"));
    }
    fclose(file);
    free(line);
}

const char *setting(const char *key) {
    size_t length = strlen(key);
    EACH(line, lines, line_count) {
        if (strncmp(*line, key, length)) continue;
        if ((*line)[length] == '=') return *line + length + 1;
        if ((*line)[length] == '\0') return "";
    }
    return NULL;
}

void refuse(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("faulty driver: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}

void segfault(void) {
    raise(SIGSEGV);
    signal(SIGSEGV, SIG_DFL); /* in case a handler returned */
    raise(SIGSEGV);
    abort();
}

static Fault *enabled[POINTS];
static __thread Fault *running;
static __thread bool fired;

void add_fault(Fault *fault) {
    if (!setting(fault->name)) return;
    fault->next = enabled[fault->point];
    enabled[fault->point] = fault;
}

bool listening(Point point) { return enabled[point]; }

static bool names(const Fault *fault, const char *command) {
    size_t length = strlen(command);
    for (const char *at = fault->commands; (at = strstr(at, command)); at += length)
        if (at[length] == ' ' || at[length] == '\0') return true;
    return false;
}

bool offer(Point point, const char *command, void *call) {
    fired = false;
    for (running = enabled[point]; running; running = running->next)
        if (!command || names(running, command)) running->run(call);
    return fired;
}

Fault *running_fault(void) { return running; }

OPTION(dry_run, "The catalogue's faults do nothing, and are logged each time that their conditions are met")

void log_fired(Fault *fault) {
    if (__atomic_exchange_n(&fault->logged, true, __ATOMIC_RELAXED) && !dry_run) return;
    const char *path = setting("fired");
    if (!path) return;
    FILE *file = fopen(path, "ae");
    if (!file) refuse("cannot append to %s", path);
    fprintf(file, "%s\n", fault->name);
    fclose(file);
}

bool fire(void) {
    log_fired(running);
    return fired = !dry_run;
}
