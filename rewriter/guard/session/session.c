#include "rewriter/guard/session/session.h"

#include "base/memory.h"
#include "base/text.h"
#include "rewriter/guard/lists/encoding.h"
#include "sql/catalog/rows.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    // When a session has more names than this, they are forgotten. That is safe: the probe finds
    // temporary relations without their names, and the catalog has long since seen the others.
    MAX_OWN_NAMES = 2000,
    MAX_DROPPED_NAMES = 16,
    MAX_CUSTOM_SETTINGS = 100,
};

struct Session {
    SessionFacts facts;
    uint64_t key, generation;
    uint64_t names_hash, borrowed_hash, probe_hash;
    Arena names_arena, borrowed_arena, probe_arena;
    uint64_t settings_hash;
    Arena settings_arena;
    bool probes_own;   // see session_probe_own()
    CatalogRows *rows; // while a probe's rows arrive
    bool fixed;        // it has no backend to probe
    bool keyed_by_role;
    bool raw_bytes; // its client encoding is, or was, SQL_ASCII
};

static void update_key(Session *session) {
    const SessionFacts *facts = &session->facts;
    const char *role = session->keyed_by_role && facts->role ? facts->role : "";
    uint64_t parts[] = {
        facts->catalog_in_doubt,  session->names_hash,    session->probe_hash,
        facts->probe_failed,      facts->links,           facts->forgot_names,
        facts->client_not_utf8,   facts->server_not_utf8, facts->ambiguous_bytes,
        facts->backslash_escapes, facts->uncommitted,     facts->probed_own,
        session->borrowed_hash,   session->settings_hash,
    };
    session->key = XXH3_64bits_withSeed(parts, sizeof parts, XXH3_64bits(role, strlen(role)));
}

static void clear_probe(Session *session) {
    if (session->rows)
        catalog_rows_finish(session->rows);
    arena_free(&session->probe_arena);
    session->rows = NULL;
    session->facts.probed = NULL;
    session->facts.role = NULL;
    session->facts.probed_own = false;
    session->facts.probe_failed = false;
    session->probe_hash = 0;
}

static void drop_facts(Session *session) {
    session->generation++;
    if (!session->fixed)
        clear_probe(session);
    update_key(session);
}

Session *session_new(void) {
    Session *session = memory_alloc(sizeof *session);
    update_key(session);
    return session;
}

Session *session_new_with_path(Vec schemas) {
    Session *session = session_new();
    Catalog *catalog = catalog_new(&session->probe_arena);
    Vec *path = &catalog_origin(catalog)->search_path;
    *path = (Vec){0};
    VEC_EACH (const char, schema, schemas) {
        vec_push(&session->probe_arena, path, arena_strdup(&session->probe_arena, schema));
        session->probe_hash = XXH3_64bits_withSeed(schema, strlen(schema), session->probe_hash);
    }
    session->facts.probed = catalog;
    session->facts.probed_own = session->fixed = true;
    update_key(session);
    return session;
}

void session_free(Session *session) {
    if (!session)
        return;
    clear_probe(session);
    arena_free(&session->names_arena);
    arena_free(&session->borrowed_arena);
    arena_free(&session->settings_arena);
    free(session);
}

static void add_names(Session *session, Vec names) {
    Map *own = &session->facts.own_names;
    VEC_EACH (const char, name, names) {
        if (map_get(own, name))
            continue;
        if (own->count >= MAX_OWN_NAMES) {
            arena_free(&session->names_arena);
            *own = (Map){0};
            session->facts.forgot_names = true;
        }
        map_put(&session->names_arena, own, name, session);
        session->names_hash = XXH3_64bits_withSeed(name, strlen(name), session->names_hash);
    }
}

// The hash is a sum, so that sessions which set the same names in any order share their plans.
static void add_setting(Session *session, const char *name) {
    Vec *known = &session->facts.custom_settings;
    if (vec_find_text(*known, name) >= 0 || known->count > MAX_CUSTOM_SETTINGS)
        return;
    name = known->count < MAX_CUSTOM_SETTINGS ? arena_strdup(&session->settings_arena, name) : "*";
    vec_push(&session->settings_arena, known, name);
    session->settings_hash += XXH3_64bits(name, strlen(name));
    update_key(session);
}

void session_sent(Session *session, const SessionChange *change) {
    VEC_EACH (const char, name, change->settings)
        add_setting(session, name);
    unsigned effects = change->effects;
    if (!effects)
        return;
    if (!session->fixed)
        add_names(session, change->names);
    session->facts.links |= (effects & SESSION_LINKS) != 0;
    session->facts.client_not_utf8 |= (effects & SESSION_LEAVES_UTF8) != 0;
    session->facts.in_block =
        effects & SESSION_BEGINS || (session->facts.in_block && !(effects & SESSION_ENDS));
    session->facts.catalog_in_doubt |= (effects & SESSION_CHANGES_CATALOG) != 0;
    bool changes = effects & (SESSION_SETS_PATH | SESSION_DEFINES | SESSION_CHANGES_CATALOG);
    bool undoes = effects & (SESSION_ENDS | SESSION_UNDOES);
    session->facts.uncommitted |= changes;
    if (changes || (undoes && (session->facts.uncommitted || session->facts.probe_failed)))
        drop_facts(session);
    else if (effects & (SESSION_LINKS | SESSION_LEAVES_UTF8))
        update_key(session);
}

void session_synced(Session *session) {
    if (session->facts.probe_failed || (session->facts.uncommitted && !session->facts.in_block))
        drop_facts(session);
}

void session_idle(Session *session) {
    if (session->facts.uncommitted && !session->rows) {
        session->facts.uncommitted = session->facts.catalog_in_doubt = false;
        drop_facts(session);
    }
    session->facts.in_block = false;
}

// A fact that restricts the session is never cleared, because a rollback or a RESET can bring the
// old value back before the backend reports it.
void session_parameter(Session *session, const char *name, const char *value) {
    SessionFacts *facts = &session->facts;
    if (text_equal(name, "client_encoding")) {
        Encoding encoding = encoding_classify(value);
        session->raw_bytes |= encoding == ENCODING_NONE;
        facts->client_not_utf8 |= encoding >= ENCODING_OTHER;
        facts->ambiguous_bytes |= encoding == ENCODING_AMBIGUOUS;
    } else if (text_equal(name, "server_encoding")) {
        facts->server_not_utf8 = encoding_classify(value) >= ENCODING_OTHER;
    } else if (text_equal(name, "standard_conforming_strings")) {
        facts->backslash_escapes |= text_equal(value, "off");
    }
    facts->client_not_utf8 |= session->raw_bytes && facts->server_not_utf8;
    update_key(session);
}

void session_catalog_changed(Session *session) {
    if (!session->rows)
        drop_facts(session);
}

uint64_t session_key(const Session *session) {
    return session->key;
}

uint64_t session_generation(const Session *session) {
    return session->generation;
}

void session_key_by_role(Session *session, bool wanted) {
    session->keyed_by_role = wanted;
    update_key(session);
}

const SessionFacts *session_facts(const Session *session) {
    return &session->facts;
}

void session_borrow(Session *session, const char *name) {
    map_put(&session->borrowed_arena, &session->facts.borrowed_names, name, session);
    session->borrowed_hash = XXH3_64bits_withSeed(name, strlen(name), session->borrowed_hash);
    session->facts.probed_own = false;
    update_key(session);
}

void session_give_back(Session *session) {
    if (!session->facts.borrowed_names.count)
        return;
    arena_free(&session->borrowed_arena);
    session->facts.borrowed_names = (Map){0};
    session->borrowed_hash = 0;
    update_key(session);
}

// A rollback could bring a relation back, and the probe leaves out some names of another encoding.
void session_forget_dropped(Session *session, const Catalog *catalog) {
    SessionFacts *facts = &session->facts;
    if (facts->own_names.count <= MAX_DROPPED_NAMES || !facts->probed_own || facts->uncommitted ||
        facts->forgot_names || facts->client_not_utf8)
        return;
    Arena arena = {0};
    Vec kept = {0};
    MAP_EACH (entry, facts->own_names)
        if (catalog_relations_named(facts->probed, entry->key).count ||
            catalog_relations_named(catalog, entry->key).count)
            vec_push(&arena, &kept, arena_strdup(&arena, entry->key));
    if (facts->own_names.count - (size_t)kept.count > MAX_DROPPED_NAMES) {
        arena_free(&session->names_arena);
        facts->own_names = (Map){0};
        add_names(session, kept);
        update_key(session);
    }
    arena_free(&arena);
}

void session_probe_own(Session *session, bool wanted) {
    session->probes_own = wanted;
}

static bool has_names(const Session *session) {
    return session->names_hash || session->borrowed_hash;
}

// After a change of encoding, a name that is not ASCII may be invalid, and fail the probe.
static void list_names(Arena *arena, const Session *session, const Map *from, Vec *names) {
    MAP_EACH (entry, *from)
        if (!session->facts.client_not_utf8 || text_is_ascii(entry->key, entry->length))
            vec_push(arena, names, entry->key);
}

SessionQuery session_probe(Arena *arena, const Session *session) {
    if (!session->probes_own || !has_names(session))
        return catalog_query_session(arena, NULL);
    Vec names = {0};
    list_names(arena, session, &session->facts.own_names, &names);
    list_names(arena, session, &session->facts.borrowed_names, &names);
    return catalog_query_session(arena, &names);
}

void session_probe_row(Session *session, const char *const *values, int count) {
    if (!session->rows) {
        clear_probe(session);
        session->rows = catalog_rows_new(&session->probe_arena, true);
    }
    long section = count > 0 && values[0] ? strtol(values[0], NULL, 10) : -1;
    if (section < 0 || section >= SECTION_LINKS || count <= catalog_query_width(section))
        return;
    catalog_rows_add(session->rows, section, values + 1);
    if (section == SECTION_ORIGIN)
        session->facts.role = arena_strdup(&session->probe_arena, values[2]);
    // Of the origin row, only the search path is hashed. Its other values name the user, and would
    // keep sessions from sharing rewrites.
    for (int i = section == SECTION_ORIGIN ? 3 : 0; i <= catalog_query_width(section); i++) {
        const char *value = values[i] ? values[i] : "\1";
        session->probe_hash = XXH3_64bits_withSeed(value, strlen(value), session->probe_hash);
    }
}

void session_probe_end(Session *session, bool succeeded) {
    if (succeeded && session->rows) {
        session->facts.probed = catalog_rows_finish(session->rows);
        session->facts.probed_own = session->probes_own || !has_names(session);
        session->rows = NULL;
    } else {
        clear_probe(session);
        session->facts.probe_failed = true;
    }
    update_key(session);
}
