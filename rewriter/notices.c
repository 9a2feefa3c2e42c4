#include "rewriter/notices.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/view.h"

enum {
    MAX_NAMED = 10 // policies in one notice
};

const Error *notices_for_statement(Arena *arena, Vec policies) {
    if (policies.count == 0)
        return NULL;
    Buf names = {0}, descriptions = {0};
    Vec named = {0};
    VEC_EACH (const Policy, policy, policies) {
        if (vec_find_text(named, policy->name) >= 0)
            continue;
        if (named.count == MAX_NAMED) {
            buf_add_text(&names, " and more");
            break;
        }
        buf_printf(&names, "%s\"%s\"", named.count > 0 ? ", " : "", policy->name);
        if (policy->description[0])
            buf_printf(&descriptions, "%s%s: %s", descriptions.length > 0 ? "\n" : "", policy->name,
                       policy->description);
        vec_push(arena, &named, policy->name);
    }
    Error *notice = ARENA_NEW(arena, Error);
    error_set(notice, "00000", "pgweir: rows may be left out or changed by %s %s",
              named.count > 1 ? "policies" : "policy", buf_text(&names));
    error_detail(notice, "%s", buf_text(&descriptions));
    buf_free(&names);
    buf_free(&descriptions);
    return notice;
}

const char *notices_policy_list(Arena *arena, const PolicySet *policies) {
    static const ListingRow blank = {"", "", "", "", "", "", "", ""};
    Vec shown = view_listing(arena, policies);
    Vec listing = shown.count ? shown : VEC_OF(arena, &blank);
    Buf sql = {0};
    buf_add_text(&sql, "SELECT * FROM (VALUES ");
    VEC_EACH (const ListingRow, listed, listing) {
        const char *values[] = {listed->name,       listed->sources,     listed->sink,
                                listed->resolution, listed->description, listed->masked,
                                listed->keys,       listed->totals};
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            buf_add_text(&sql, i > 0 ? ", " : listed_at > 0 ? ", (" : "(");
            buf_add_quoted(&sql, values[i], '\'');
        }
        buf_add_char(&sql, ')');
    }
    buf_add_text(
        &sql, ") AS policies (name, sources, sink, resolution, description, masked, keys, totals)");
    buf_add_text(&sql, shown.count ? "" : " WHERE false");
    return buf_finish(&sql, arena);
}
