// Work that moves between threads: a mailbox brings it to a loop, and a pool runs what would stall
// one.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <uv.h>

typedef struct Mailbox Mailbox;
typedef struct Task Task;
typedef void TaskFunction(Task *task);

// Usually the first member of a struct that holds the work's input and result.
struct Task {
    Task *next;
    TaskFunction *run;  // on a thread of the pool
    TaskFunction *done; // on the loop of `reply`
    Mailbox *reply;
};

// First in, first out. A zeroed list is empty.
typedef struct TaskList {
    Task *first, *last;
} TaskList;

struct Mailbox {
    uv_async_t wake;
    pthread_mutex_t lock;
    TaskList tasks;
};

void task_push(TaskList *list, Task *task);
// NULL if the list is empty.
Task *task_pop(TaskList *list);

void task_open_mailbox(Mailbox *mailbox, uv_loop_t *loop);
// No task may be on its way to it.
void task_close_mailbox(Mailbox *mailbox);
// From any thread: has `done` called on the loop of `reply`.
void task_finish(Task *task);

// Has `run` called on a thread of the pool, and then finishes the task.
void task_submit(Task *task);
// Waits for the pool's threads to end.
void task_stop_pool(void);

// Starts a thread with a stack that is deep enough for any tree, and with signals blocked.
bool task_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *data);
