/* The layer's switch silence=ID, which stands for a layer that lacks one check. */
#include "fault.h"
#include <stdio.h>

/* The list is read for each message, so that one process can be given one ID after another. */
bool silenced(const char *id) {
    char line[256];
    bool found = false;
    FILE *file = id && setting("silence") ? fopen(beside_library("silence.txt"), "re") : NULL;
    if (!file) return false;
    while (!found && fgets(line, sizeof line, file)) {
        size_t length = strcspn(line, "*\n");
        found = !strncmp(id, line, length) && (line[length] == '*' || id[length] == '\0');
    }
    fclose(file);
    return found;
}
