#include "proxy/relay/split.h"

#include "base/text.h"
#include "sql/parse/lexeme.h"

#include <string.h>

static size_t piece_count(const Buf *pieces) {
    return pieces->length / sizeof(SplitPiece);
}

static SplitPiece *piece_at(const Buf *pieces, size_t index) {
    return (SplitPiece *)(void *)pieces->data + index;
}

static bool controls_transaction(const PlanStep *step) {
    return step->step.change.effects & (SESSION_BEGINS | SESSION_ENDS | SESSION_UNDOES);
}

// In an open batch, it is not known whether a transaction block has begun.
bool split_ask(Client *client, const Command *command, Vec steps) {
    const Plan *plan = command->plan;
    if (client->history.split.state != SPLIT_NONE || client->batch != BATCH_NONE ||
        command->length >= client->planner.max_statement_bytes)
        return false;
    Buf *pieces = &client->head.history.pieces;
    for (int i = 0, asked = 0; i < plan->step_count; i++) {
        const PlanStep *step = &plan->steps[i];
        bool is_asked = asked < steps.count && *(const int *)steps.items[asked] == i;
        asked += is_asked;
        SplitPiece piece = {.first_step = i, .controls_transaction = controls_transaction(step)};
        if (i == 0 || is_asked || piece.controls_transaction || controls_transaction(step - 1))
            buf_add(pieces, &piece, sizeof piece);
        piece_at(pieces, piece_count(pieces) - 1)->discards_token |=
            token_change_discards(&step->step.change.token) || step->error;
    }
    return true;
}

// A statement that the guard allows has no semicolon of its own, outside quotes and comments.
static void find_starts(Split *split) {
    const char *text = buf_text(&split->text), *start = text;
    size_t piece = 0;
    int step = 0;
    for (Lexeme lexeme = lexeme_at(text);
         lexeme.kind != LEXEME_END && piece < piece_count(&split->pieces);
         lexeme = lexeme_after(lexeme)) {
        if (lexeme_is(lexeme, ";")) {
            start = lexeme.end;
        } else if (start) {
            if (piece_at(&split->pieces, piece)->first_step == step++)
                piece_at(&split->pieces, piece++)->start = (size_t)(start - text);
            start = NULL;
        }
    }
    buf_resize(&split->pieces, piece * sizeof(SplitPiece));
}

static void set_message(Split *split, const char *sql, size_t length, bool is_own) {
    buf_resize(&split->message, 0);
    size_t begun = wire_begin(&split->message, 'Q');
    buf_add(&split->message, sql, length);
    buf_add_char(&split->message, '\0');
    wire_end(&split->message, begun);
    split->is_own = is_own;
    split->state = SPLIT_DUE;
}

static void set_own_message(Split *split, bool opens) {
    const char *sql = opens ? "BEGIN" : "COMMIT"; // which rolls back after an error
    set_message(split, sql, strlen(sql), true);
    split->opened = opens;
}

// Chooses the next message. Returns false if there is none.
static bool advance(Split *split, char transaction_status) {
    size_t count = piece_count(&split->pieces);
    if (split->failed || split->next == count) {
        bool closes = split->opened;
        if (closes)
            set_own_message(split, false);
        return closes;
    }
    const SplitPiece *piece = piece_at(&split->pieces, split->next);
    bool is_last = split->next + 1 == count;
    if (transaction_status == 'I' && !piece->controls_transaction && !is_last && !split->opened) {
        set_own_message(split, true);
        return true;
    }
    size_t before = split->next ? piece[-1].start : 0;
    size_t end = is_last ? split->text.length : piece[1].start;
    split->characters += (int)text_utf8_count(split->text.data + before, piece->start - before);
    set_message(split, split->text.data + piece->start, end - piece->start, false);
    split->opened &= !piece->controls_transaction; // the block is the client's from here on
    split->next++;
    return true;
}

void split_begin(Client *client, const Frame *query) {
    Split *split = &client->history.split;
    *split = (Split){.pieces = client->head.history.pieces};
    client->head.history.pieces = (Buf){0};
    buf_add(&split->text, query->body, strnlen(query->body, query->body_size));
    find_starts(split);
    advance(split, client->transaction_status);
}

Frame split_message(const Client *client) {
    const Buf *message = &client->history.split.message;
    Frame frame;
    wire_frame(message->data, message->length, true, &frame);
    return frame;
}

void split_note_sent(Client *client) {
    client->history.split.state = SPLIT_RUNNING;
}

// A statement that would have set a token discards the one before, even if it is skipped.
static void skip_rest(Client *client) {
    Split *split = &client->history.split;
    for (; split->next < piece_count(&split->pieces); split->next++)
        if (piece_at(&split->pieces, split->next)->discards_token) {
            token_state_discard(&client->token.confirmed);
            token_state_discard(&client->token.sent);
        }
}

bool split_note_ready(Client *client, char transaction_status) {
    Split *split = &client->history.split;
    if (split->state != SPLIT_RUNNING)
        return true;
    if (split->failed)
        skip_rest(client);
    if (advance(split, transaction_status))
        return false;
    split_free(client);
    return true;
}

void split_free(Client *client) {
    Split *split = &client->history.split;
    buf_free(&split->text);
    buf_free(&split->pieces);
    buf_free(&split->message);
    *split = (Split){0};
}
