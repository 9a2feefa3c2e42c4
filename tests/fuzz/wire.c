// Plays both the client and the backend of a real relay, over socket pairs. The input is a series
// of pieces: a byte with the side in its top bit (set for the backend) and a length, then those
// bytes. If the first byte is odd, both sides log in first; if it has bit 1, logins end at the
// proxy. Whatever happens, the backend must get well-framed messages, and never the governed query
// as sent.
#include "proxy/net/wire.h"
#include "base/log.h"
#include "proxy/relay/pump.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define GOVERNED "TABLE r"
#define POLICY "SOURCE r CONSTRAINT r.id > 1 ON FAIL REMOVE"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static Arena lasting;
static uv_loop_t loop;
static Mailbox mailbox;
static ClientGroup clients;
static Registry registries[2]; // without an auth file, and with one
static int ends[2];            // ours: the client's and the backend's
static Buf received;           // by the backend

static int socket_pair(int *ours) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) != 0)
        abort();
    *ours = pair[0];
    return pair[1];
}

static bool fake_connect(Backend *backend, BackendLink *link, Error *error) {
    (void)backend, (void)error;
    *link = (BackendLink){.fd = socket_pair(&ends[1])};
    return true;
}

static bool fake_fingerprint(Backend *backend, uint64_t *fingerprint, Error *error) {
    (void)backend, (void)error;
    *fingerprint = 1;
    return true;
}

static const Catalog *fake_catalog(Backend *backend, Arena *arena, Error *error) {
    (void)backend, (void)error;
    Catalog *catalog = catalog_new(arena);
    catalog_origin(catalog)->server_version = 150000;
    catalog_origin(catalog)->search_path = VEC_OF(arena, "pg_catalog", "public");
    for (const char *name = "rt"; *name; name++) {
        Relation *table =
            catalog_add_relation(catalog, "public", arena_strndup(arena, name, 1), RELATION_TABLE);
        catalog_add_column(catalog, table, "id", type_builtin(arena, "int4"));
    }
    catalog_finish(catalog);
    return catalog;
}

static bool fake_describe(Backend *backend, const Catalog *catalog, Arena *arena, const char *sql,
                          Vec *types, Error *error) {
    (void)backend, (void)catalog, (void)arena, (void)sql, (void)types, (void)error;
    return true;
}

static const Users *one_user(void) {
    Users *users = ARENA_NEW(&lasting, Users);
    ScramSecret *secret = ARENA_NEW(&lasting, ScramSecret);
    *secret = (ScramSecret){.iterations = 1, .salt_length = 16};
    users->first = secret;
    map_put(&lasting, &users->secrets, "u", secret);
    return users;
}

static void serve(Registry *registry, const Users *users) {
    static const BackendDriver driver = {.connect = fake_connect,
                                         .fingerprint = fake_fingerprint,
                                         .read_catalog = fake_catalog,
                                         .describe = fake_describe};
    // It can answer no query, so it must not get the self-test.
    static Backend backend = {
        .tested = true, .database = "d", .place = "d", .driver = &driver, .references = 1};
    static Flag flags[] = {{"backend", "fake:"},           {"policy", "fake"},
                           {"max_statement_bytes", "300"}, {"cache_bytes", "50kB"},
                           {"max_prepared_bytes", "20kB"}, {"catalog_interval", "1h"}};
    SettingsSource source = {0};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++)
        vec_push(&lasting, &source.flags, &flags[i]);
    Error error = {0};
    Config *config = ARENA_NEW(&lasting, Config);
    *config = (Config){1, .settings = settings_load(&lasting, &source, &error), .users = users};
    config->token_keys = jwt_keys_load(config->settings, &error);
    config->store = store_new(config->settings->state, STORE_EXISTING, &error);
    Served served = {"d", config->settings->databases.items[0],
                     library_read_text("policy", POLICY, true, &error), &backend};
    vec_push(&lasting, &config->databases, arena_copy(&lasting, &served, sizeof served));
    pthread_mutex_init(&registry->lock, NULL);
    if (!served.library || !registry_load(registry, config, &error))
        abort();
}

static void on_client_freed(ClientGroup *group) {
    (void)group;
}

static void set_up(void) {
    log_set_level(LOG_LEVEL_ERROR);
    serve(&registries[0], NULL);
    serve(&registries[1], one_user());
    uv_loop_init(&loop);
    job_open_mailbox(&mailbox, &loop);
    clients = (ClientGroup){.loop = &loop,
                            .on_client_freed = on_client_freed,
                            .planning = {.mailbox = &mailbox, .workers = 1}};
    uv_timer_init(&loop, &clients.watch);
}

static bool awaits_thread(void) {
    return clients.first && clients.first->wait == WAIT_THREAD;
}

// Runs the loop until the relay has nothing left to do.
static void settle(void) {
    char bytes[4096];
    for (int round = 0; round < 3 || awaits_thread(); round++) {
        uv_run(&loop, awaits_thread() ? UV_RUN_ONCE : UV_RUN_NOWAIT);
        while (read(ends[0], bytes, sizeof bytes) > 0)
            continue;
        for (ssize_t got; (got = read(ends[1], bytes, sizeof bytes)) > 0;)
            buf_add(&received, bytes, (size_t)got);
    }
}

static void play(int side, const void *bytes, size_t length) {
    if (ends[side] >= 0)
        (void)send(ends[side], bytes, length, MSG_NOSIGNAL);
    settle();
}

static void check_received(void) {
    Frame frame;
    for (size_t at = 0; at < received.length; at += frame.size) {
        Framing framing = wire_frame(received.data + at, received.length - at, at > 0, &frame);
        if (framing == FRAMING_NONE || framing == FRAMING_INVALID)
            abort();
        Reader reader = wire_reader(&frame);
        if (frame.type == 'P')
            (void)wire_get_text(&reader);
        if ((frame.type == 'P' || frame.type == 'Q') &&
            strcmp(wire_get_text(&reader), GOVERNED) == 0)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char startup[] = "\0\0\0\x1b\0\3\0\0user\0u\0database\0d\0";
    static const char welcome[] = "R\0\0\0\x08\0\0\0\0Z\0\0\0\5I";
    if (!clients.loop)
        set_up();
    if (!size)
        return 0;
    ends[1] = -1;
    clients.registry = &registries[(data[0] & 2) != 0];
    pump_add_client(&clients, socket_pair(&ends[0]), &(Address){.storage.ss_family = AF_UNIX});
    if (data[0] & 1) {
        play(0, startup, sizeof startup);
        play(1, welcome, sizeof welcome - 1);
    }
    for (size_t at = 1, length; at < size && clients.first; at += 1 + length) {
        length = data[at] & 0x7f;
        length = length < size - at - 1 ? length : size - at - 1;
        play(data[at] >> 7, data + at + 1, length);
    }
    check_received();
    close(ends[0]);
    close(ends[1]);
    while (clients.first)
        uv_run(&loop, UV_RUN_ONCE);
    buf_free(&received);
    return 0;
}
