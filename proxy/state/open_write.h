// The counted writes of this process whose reservations are not settled yet. Any thread may use
// them.
//
//     UNDER WAY ---> gone                 it is settled, or its count is lost
//         +--------> OWED ---> gone       its count is known, but could not be stored at once
#pragma once

#include "proxy/state/history.h"

typedef struct OpenWrite OpenWrite;

// Makes one that is under way, with a new reservation that the caller then stores. It copies the
// task and the relations (of Tracked). `timeout` is the setting state_timeout.
OpenWrite *open_write_new(Store *store, int64_t timeout, const Task *task, Vec relations);
const Reservation *open_write_reservation(const OpenWrite *write);
// For HistoryRequest.
bool open_write_is_under_way(int64_t id);

// Each of these three takes the write over.
//
// Stores the count, and blocks for that until `deadline`. If it fails, the count is owed.
void open_write_settle(OpenWrite *write, int64_t rows, int64_t deadline);
// Leaves the count for open_write_tend() to store.
void open_write_owe(OpenWrite *write, int64_t rows);
// Leaves the store as it is. A reservation that is there then holds the task up.
void open_write_drop(OpenWrite *write);

// One thread calls these in turn. The first stores the counts that are owed, and prolongs the
// reservations of slow writes. The second sleeps, but not once a new count is owed.
void open_write_tend(void);
void open_write_await(int64_t milliseconds);
// Ends the current or the next open_write_await().
void open_write_wake(void);
// Frees those that are still owed, when the process ends.
void open_write_free_all(void);
