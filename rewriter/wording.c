#include "rewriter/wording.h"

#include "base/buf.h"
#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

// A text may have this many unknown words. Each costs a search of the whole catalog.
enum {
    MAX_UNKNOWN_WORDS = 3
};

// The words with which PostgreSQL describes a mistake in a statement, or a failure that quotes no
// row.
static const char *const VOCABULARY[] = {
    "a aborted about access accidentally action add administrator affect after again against",
    "aggregate aggregates alias all allowed already also always ambiguous among an and another",
    "any apart appear appears applicable applied apply are argument arguments array arrays as",
    "ascii assign assigned assignment assignments at attribute available backward be because",
    "become been before being best between bigint binary bit block blocks bool boolean both bound",
    "bounds but by byte bytea cached call called calls can cancel canceled canceling candidate",
    "cannot case cast casts change changed character check choose clause clauses closed collation",
    "collations column columns combined comes command commands commit committed compared",
    "comparison composite concurrent condition conditions conflict conflicting conflicts",
    "connection constant constraint constraints contain containing contains contents context",
    "conversion convert correspond corresponding could created cross cte ctes cube current",
    "currval cursor cycle data database datatype date datestyle deadlock decimal declare declared",
    "default deferrable deferred defined defines definition delete deleted denied dependencies",
    "desired detected determine device did different digit dimension dimensional dimensionality",
    "dimensions direct directly disambiguate disk displacement distinct division do does domain",
    "double due duplicate duplicates during each either element elements else empty enable",
    "encoding end ended engine enough ensure entries entry enum equality error escape escaped etc",
    "exactly example exceeded except exclusion execute exist existing exists expected explicit",
    "explicitly expression expressions extend extra failed failure false fetch fewer field fields",
    "file fill filter finite first follow following for foreign format forward found frame from",
    "full function functions garbage generated getting given got group grouping has hash hashable",
    "have having here hexadecimal hint hypothetical identify identity idle if ignored immutable",
    "implemented implicit improper in incompatible inconsistent incorrect index inference inner",
    "input insert inserted insertion inside instead int integer intersect interval into introduce",
    "invalid is isolation it item items its join joinable json jsonb junk key keys lateral least",
    "left length less level levels lies like limit list lists literal lock long lost lower",
    "malformed many mark match matched matches matching materialized maximum may meant member",
    "memory merge might minimum mismatch missing mixed mode modified modifier modifiers modify",
    "money more move moved multidimensional multiple multirange must name named names need needs",
    "negative nested new nextval no non none not notation nothing null nullable nulls number",
    "numeric object obtain of offset on once one only operand operations operator operators",
    "option or order ordered ordering ordinality out outer output outside over overall overflow",
    "override overriding owner parameter parameters parentheses parenthesis part partition",
    "partitioned perhaps permission placed plain plan please point policy position positional",
    "positive preceding precision prepared previous procedure progress proposed provided query",
    "range reached read real reconnect record recovery recursive reference referenced references",
    "relation remove rename repeat request require required requires restrict result retried",
    "return returned returning returns rewrite right rollback row rows rule rules s same",
    "savepoint scale scan schema scroll second security select self sequence serialize session",
    "set sets setting several share should side single skipping slice smallint some source space",
    "specification specified specifies specify start statement still string subqueries subquery",
    "subscript subscripts succeed such superuser supplied support supported syntax system table",
    "tables target term terminating text than that the their them then there these they this",
    "those ties time timeout timestamp timestamptz to token too top transaction transactions",
    "trigger triggered true try tuple two type types unconditional undefined unequal unexpected",
    "unexpectedly ungrouped union unique unit unknown unrecognized unsupported until up updatable",
    "update updated updates upper use used user uses using uuid valid value valued values",
    "variadic varying view views violates want was way were what when where which while whole",
    "will window with within without work would write wrong yet you zero zone",
};

size_t wording_word_length(const char *text) {
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '_' || text[length] & 0x80)
        length++;
    return length;
}

static bool has_word(const char *text, const char *word, size_t length) {
    for (size_t own; text && *text; text += own ? own : 1) {
        own = wording_word_length(text);
        if (own == length && strncasecmp(text, word, length) == 0)
            return true;
    }
    return false;
}

static bool any_has_word(Vec texts, const char *word, size_t length) {
    VEC_EACH (const char, text, texts)
        if (has_word(text, word, length))
            return true;
    return false;
}

bool wording_is_written(const Wording *wording, const char *word, size_t length) {
    return any_has_word(wording->texts, word, length);
}

static bool relation_has_word(const Relation *relation, const char *word, size_t length) {
    VEC_EACH (const Column, column, relation->columns) {
        const Type *type = type_base(column->type);
        if (has_word(column->name, word, length) ||
            (type && any_has_word(type->modifiers, word, length)))
            return true;
    }
    return has_word(relation->schema, word, length) || has_word(relation->name, word, length);
}

static bool is_in_catalog(Arena *arena, const Catalog *catalog, const char *word, size_t length) {
    const char *name = arena_strndup(arena, word, length);
    if (catalog_types_named(catalog, name).count > 0 ||
        catalog_function(catalog, "pg_catalog", name))
        return true;
    Vec relations = catalog_relations(catalog);
    VEC_EACH (const Relation, relation, relations)
        if (relation_has_word(relation, word, length))
            return true;
    return false;
}

static bool is_known(Arena *arena, const Wording *wording, const char *word, size_t length) {
    for (size_t i = 0; i < COUNT_OF(VOCABULARY); i++)
        if (has_word(VOCABULARY[i], word, length))
            return true;
    return (wording->counts && length <= 2 && strspn(word, "0123456789") == length) ||
           wording_is_written(wording, word, length) ||
           is_in_catalog(arena, wording->catalog, word, length);
}

// A longer text is cut, since each of its words is looked for in the whole statement.
enum {
    MAX_WORDS = 100
};

const char *wording_rebuild(Arena *arena, const Wording *wording, const char *text) {
    if (!text)
        return NULL;
    Buf out = {0};
    int words = 0, unknown = 0;
    while (*text && words < MAX_WORDS && unknown <= MAX_UNKNOWN_WORDS) {
        size_t length = wording_word_length(text), taken = length ? length : 1;
        bool known = length == 0 || is_known(arena, wording, text, length);
        buf_add(&out, known ? text : "?", known ? taken : 1);
        words += length > 0;
        unknown += !known;
        text += taken;
    }
    buf_add_text(&out, *text ? "..." : "");
    const char *rebuilt = buf_finish(&out, arena);
    return unknown <= MAX_UNKNOWN_WORDS && unknown * 2 < words ? rebuilt : NULL;
}
