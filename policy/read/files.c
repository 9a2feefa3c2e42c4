#include "policy/read/files.h"

#include "base/file.h"
#include "policy/read/template.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void warn(Reader *reader, const char *warning) {
    vec_push(reader->arena, &reader->warnings, warning);
}

// Names a policy, as "file:line" if it has no name, and warns once of a name that is used twice.
static void name_origin(Reader *reader, Origin *origin, const char *name) {
    Arena *arena = reader->arena;
    Location location = origin->location;
    if (!name) {
        const char *slash = strrchr(location.file, '/');
        origin->listed.name =
            arena_printf(arena, "%s:%d", slash ? slash + 1 : location.file, location.line);
        return;
    }
    origin->listed.name = arena_strdup(arena, name);
    void **place = map_place(&reader->shapes.scratch, &reader->names, name, strlen(name));
    static Origin repeated; // stands for a name that has had its warning
    const Origin *other = *place;
    if (other && other != &repeated)
        warn(reader, arena_printf(arena,
                                  "%s:%d:%d: the policy at %s:%d is named \"%s\" too; both are "
                                  "enforced, and errors cannot tell them apart",
                                  location.file, location.line, location.column,
                                  other->location.file, other->location.line, name));
    *place = other ? &repeated : origin;
}

static bool add_instances(Reader *reader, Scanner *scanner, Draft *draft, Origin *origin) {
    if (!draft->is_template) {
        const Shape *shape = shape_add(&reader->shapes, draft->tokens, origin, reader->error);
        if (shape)
            origin->listed = shape->listed;
        return shape != NULL;
    }
    Header header;
    if (!header_parse(reader->arena, draft->tokens, &header, reader->error))
        return false;
    header_list(reader->arena, &header, &origin->listed);
    return template_fill(scanner, draft, &header, origin, &reader->shapes) &&
           scan_description(scanner, draft);
}

static bool read_text(Reader *reader, const char *path, const char *text) {
    Scanner scanner;
    scan_start(&scanner, arena_strdup(reader->arena, path), text, reader->error);
    for (Draft draft; scan_policy(&scanner, &draft);) {
        Origin *origin = ARENA_NEW(reader->arena, Origin);
        origin->location = draft.location;
        origin->order = reader->listing.count;
        if (!add_instances(reader, &scanner, &draft, origin))
            break;
        name_origin(reader, origin, draft.name);
        origin->listed.description =
            draft.description ? arena_strdup(reader->arena, draft.description) : "";
        vec_push(reader->arena, &reader->listing, &origin->listed);
    }
    for (size_t at = 0; at < scanner.warnings.length; at += strlen(scanner.warnings.data + at) + 1)
        warn(reader, arena_strdup(reader->arena, scanner.warnings.data + at));
    scan_free(&scanner);
    return !error_is_set(reader->error);
}

static bool read_file(Reader *reader, const char *path) {
    Buf text = {0};
    int before = reader->listing.count;
    bool read = file_read_text(path, &text, reader->error) && read_text(reader, path, text.data);
    buf_free(&text);
    if (reader->listing.count == before)
        warn(reader, arena_printf(reader->arena, "%s: the file holds no policy", path));
    return read;
}

static bool ends_with(const char *name, const char *ending) {
    size_t length = strlen(name), wanted = strlen(ending);
    return length >= wanted && strcasecmp(name + length - wanted, ending) == 0;
}

static int compare_entries(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

static bool read_path(Reader *reader, const char *path, bool listed);

static bool read_folder(Reader *reader, const char *path) {
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, compare_entries);
    bool found = false;
    if (count < 0)
        return error_set(reader->error, SQLSTATE_CONFIG, "cannot read %s: %s", path,
                         strerror(errno));
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name, *slash = ends_with(path, "/") ? "" : "/";
        if (name[0] != '.' && !error_is_set(reader->error))
            found |= read_path(
                reader, arena_printf(&reader->shapes.scratch, "%s%s%s", path, slash, name), false);
        free(entries[i]);
    }
    free(entries);
    return found;
}

// Reads a file or a folder, and returns whether it holds a policy. `listed` says that the user
// named it, so its name need not end in .pgn. What is reached twice, as by a link, is read once.
static bool read_path(Reader *reader, const char *path, bool listed) {
    struct stat status;
    bool exists = stat(path, &status) == 0, folder = exists && S_ISDIR(status.st_mode);
    if (!folder && !listed && !ends_with(path, ".pgn")) {
        if (ends_with(path, ".pgn.txt"))
            warn(reader,
                 arena_printf(reader->arena,
                              "%s: not loaded, because its name does not end in .pgn", path));
        return 0;
    }
    if (!exists)
        return error_set(reader->error, SQLSTATE_CONFIG, "cannot read %s: %s", path,
                         strerror(errno));
    uint64_t identity[] = {status.st_dev, status.st_ino};
    bool *found = map_get_bytes(&reader->seen, identity, sizeof identity);
    if (found)
        return *found;
    found = ARENA_NEW(&reader->shapes.scratch, bool);
    *map_place(&reader->shapes.scratch, &reader->seen, identity, sizeof identity) = found;
    int before = reader->listing.count;
    if (folder)
        *found = read_folder(reader, path);
    else if (read_file(reader, path))
        *found = reader->listing.count > before;
    return *found;
}

static void fail_empty(const char *path, Error *error) {
    error_set(error, SQLSTATE_CONFIG, "%s holds no policy", path);
    error_hint(error, "A folder is searched for files whose names end in .pgn.");
}

void files_read(Reader *reader, Vec paths) {
    if (paths.count == 0)
        error_set(reader->error, SQLSTATE_CONFIG, "no policy file or folder is named");
    VEC_EACH (const char, path, paths)
        if (!error_is_set(reader->error) && !read_path(reader, path, true))
            fail_empty(path, reader->error);
}

void files_read_text(Reader *reader, const char *path, const char *text) {
    if (read_text(reader, path, text) && reader->listing.count == 0)
        fail_empty(path, reader->error);
}
