#include "proxy/console/page.h"

#include "base/text.h"
#include "base/unicode.h"
#include "proxy/approval/view.h"
#include "proxy/observe/recent_stops.h"

#include <string.h>

const char page_style[] =
    ":root{color-scheme:light dark;--back:#f4f6f8;--card:#fff;--text:#1c2530;--soft:#586574;"
    "--line:#d8dee5;--yes:#17703f;--no:#b3261e}"
    "@media(prefers-color-scheme:dark){:root{--back:#14181d;--card:#1e242b;--text:#e4e9ee;"
    "--soft:#9aa7b5;--line:#36404b}}"
    "*{box-sizing:border-box}"
    "body{margin:0 auto;padding:0 1.25rem 3rem;max-width:62rem;background:var(--back);"
    "color:var(--text);font:15px/1.45 system-ui,sans-serif}"
    "header{display:flex;flex-wrap:wrap;gap:0 1rem;align-items:baseline;padding-top:1.25rem}"
    "h1{font-size:1.35rem;margin:0 auto 0 0}h2{font-size:1.05rem;margin:1.6rem 0 .6rem}"
    "h3{font-size:1rem;margin:0 0 .6rem}a{color:inherit}"
    "article,table,.note{background:var(--card);border:1px solid var(--line);border-radius:8px}"
    "article,.note{padding:1rem 1.25rem;margin:0 0 1rem}"
    "dl{display:grid;grid-template-columns:8rem minmax(0,1fr);gap:.2rem 1rem;margin:0}"
    "dt,th,header span,.note,.own{color:var(--soft)}dd{margin:0}"
    "dd,td,pre{overflow-wrap:anywhere;overflow:hidden;unicode-bidi:isolate}"
    "pre,code{font:13px/1.5 ui-monospace,monospace;white-space:pre-wrap;"
    "unicode-bidi:bidi-override;direction:ltr}"
    "pre{margin:0;padding:.3rem .6rem;background:var(--back);border-radius:5px}"
    "footer,form{display:flex;gap:.5rem}footer{margin-top:1rem;gap:.5rem 2rem;flex-wrap:wrap}"
    "form+form{flex:1}button,input{font:inherit;padding:.4rem 1rem;border-radius:6px}"
    "input{flex:1;min-width:8rem;border:1px solid var(--line);background:none;color:inherit}"
    "button{border:0;color:#fff;background:var(--no);font-weight:600;cursor:pointer}"
    ".approve{background:var(--yes)}"
    "table{width:100%;border-spacing:0}th{text-align:left;font-weight:400}"
    "th,td{padding:.4rem .75rem;vertical-align:top}td{border-top:1px solid var(--line)}"
    "td:not(:last-child){overflow-wrap:normal}td:first-child{white-space:nowrap}";

static void add_text(Buf *out, const char *text, bool keep_lines) {
    Arena arena = {0};
    for (const char *c = unicode_reveal(&arena, text, keep_lines); *c; c++) {
        const char *entity = *c == '<'    ? "&lt;"
                             : *c == '>'  ? "&gt;"
                             : *c == '&'  ? "&amp;"
                             : *c == '"'  ? "&quot;"
                             : *c == '\'' ? "&#39;"
                                          : NULL;
        buf_add(out, entity ?: c, entity ? strlen(entity) : 1);
    }
    arena_free(&arena);
}

// `before` and `after` are HTML.
static void add_between(Buf *out, const char *before, const char *text, const char *after) {
    buf_add_text(out, before);
    add_text(out, text, false);
    buf_add_text(out, after);
}

static void add_head(Buf *out, int waiting) {
    buf_add_text(out, "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n"
                      "<meta name=viewport content=\"width=device-width\">\n"
                      "<link rel=stylesheet href=\"/style.css\">\n<title>");
    if (waiting)
        buf_printf(out, "(%d) ", waiting);
    buf_add_text(out, "pgweir approvals</title>\n<header><h1>pgweir approvals</h1>");
}

// Each choice has a form of its own, so that Enter in the reason's field cannot approve.
static void add_form(Buf *out, const Page *page, const Ticket *ticket, const char *action,
                     const char *controls) {
    buf_printf(out, "<form method=post action=\"/%s\">", action);
    add_between(out, "<input type=hidden name=id value=\"", ticket->id, "\">");
    buf_printf(out, "<input type=hidden name=csrf value=\"%s\">%s</form>\n",
               access_form_token(page->arena, page->key, page->approver, ticket->id), controls);
}

static void add_ticket(Buf *out, const Page *page, const Ticket *ticket) {
    add_between(out, "<article><h3>Ticket ", ticket->id, "</h3>\n<dl>\n");
    Vec fields = view_fields(page->arena, ticket);
    VEC_EACH (const ViewField, field, fields) {
        add_between(out, "<dt>", field->label, field->is_code ? "</dt><dd><pre>" : "</dt><dd>");
        add_text(out, field->value, field->is_code);
        buf_add_text(out, field->is_code ? "</pre></dd>\n" : "</dd>\n");
    }
    buf_add_text(out, "</dl>\n<footer>\n");
    if (text_equal(ticket->task.login, page->approver)) {
        buf_add_text(out, "<span class=own>Your own login asked for this, so another approver "
                          "must decide.</span>");
    } else {
        add_form(out, page, ticket, "approve", "<button class=approve>Approve once</button>");
        add_form(out, page, ticket, "deny",
                 arena_printf(page->arena,
                              "<input name=reason maxlength=%d aria-label=\"Reason\" "
                              "placeholder=\"Why not? The client is told this.\">"
                              "<button class=deny>Deny</button>",
                              TICKETS_MAX_REASON));
    }
    buf_add_text(out, "</footer></article>\n");
}

static void add_waiting(Buf *out, const Page *page) {
    buf_add_text(out, "<h2>Waiting</h2>\n");
    if (page->problem)
        add_between(out, "<p class=note>", page->problem, "</p>\n");
    else if (!page->waiting_count)
        buf_add_text(out, "<p class=note>Nothing waits for approval.</p>\n");
    VEC_EACH (const Ticket, ticket, page->waiting)
        add_ticket(out, page, ticket);
    if (page->waiting_count > page->waiting.count)
        buf_printf(out, "<p class=note>Waiting behind these: %d more.</p>\n",
                   page->waiting_count - page->waiting.count);
}

// The last cell has the tag `last`.
static void add_row(Buf *out, Vec cells, const char *last) {
    buf_add_text(out, "<tr>");
    for (int i = 0; i < cells.count - 1; i++)
        add_between(out, "<td>", cells.items[i], "</td>");
    buf_printf(out, "<td><%s>", last);
    add_text(out, cells.items[cells.count - 1], true);
    buf_printf(out, "</%s></td></tr>\n", last);
}

static void add_decided(Buf *out, const Page *page) {
    if (!page->decided.count)
        return;
    buf_add_text(out, "<h2>Decided</h2>\n<table id=decided><tr><th>Time<th>Ticket<th>Login"
                      "<th>Decision<th>By<th>Reason</tr>\n");
    VEC_EACH (const Ticket, ticket, page->decided)
        add_row(out,
                VEC_OF(page->arena, view_time(page->arena, ticket->decided), ticket->id,
                       ticket->task.login, tickets_status_name(ticket->status), ticket->decided_by,
                       ticket->reason),
                "span");
    buf_add_text(out, "</table>\n");
}

static void add_stops(Buf *out, const Page *page) {
    buf_add_text(out, "<h2>Recent stops</h2>\n");
    if (!page->stops.count) {
        buf_add_text(out, "<p class=note>No policy has stopped a statement since this proxy "
                          "started.</p>\n");
        return;
    }
    buf_add_text(out, "<table id=stops><tr><th>Time<th>Database<th>Login<th>Task<th>Policy"
                      "<th>Statement</tr>\n");
    VEC_EACH (const RecentStop, stop, page->stops)
        add_row(out,
                VEC_OF(page->arena, view_time(page->arena, stop->time), stop->database, stop->login,
                       stop->task, stop->policy, stop->statement),
                "code");
    buf_add_text(out, "</table>\n");
}

void page_add_overview(Buf *out, const Page *page) {
    add_head(out, page->waiting_count);
    add_between(out, "<span>Signed in as ", page->approver,
                "</span><a href=\"/\">Refresh</a></header>\n<main>\n");
    add_waiting(out, page);
    add_decided(out, page);
    add_stops(out, page);
    buf_add_text(out, "</main>\n");
}

void page_add_message(Buf *out, const char *message) {
    add_head(out, 0);
    add_between(out, "</header>\n<h2>Nothing was changed</h2><p class=note>", message,
                "</p>\n<a href=\"/\">Back to the tickets</a>\n");
}
